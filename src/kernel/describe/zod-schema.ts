import { z } from 'zod'
import { messageOf } from '../../model/errors.js'
import { qualify } from '../modules/names.js'
import type { JsonSchema } from './json-schema.js'

/** What JSON Schema cannot express allows any value: Zod still checks it when the action runs. */
export function schemaFromZod(
  schema: z.ZodType,
  io: 'input' | 'output',
  module = 'core',
): JsonSchema {
  // JSON has no `undefined`, so an absent result is sent as `null`.
  const sent = io === 'output' && schema instanceof z.ZodOptional ? schema.nullable() : schema
  try {
    const { $schema: _dialect, ...converted } = z.toJSONSchema(sent, {
      io,
      unrepresentable: 'any',
      override({ zodSchema, jsonSchema }) {
        const referenced = jsonSchema['x-references']
        if (typeof referenced === 'string') jsonSchema['x-references'] = qualify(module, referenced)
        if (!(zodSchema instanceof z.ZodDate)) return
        Object.assign(jsonSchema, { type: 'string', format: 'date-time' })
      },
    })
    // Metadata can hold anything, and what cannot be sent must fail here and not in the answer.
    return JSON.parse(JSON.stringify(converted))
  } catch (error) {
    // One module's schema must not take away the description of all the others.
    return { description: `This has no JSON Schema: ${messageOf(error)}` }
  }
}
