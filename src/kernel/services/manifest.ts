import { z } from 'zod'
import type { Row } from '../../model/schema.js'
import { audience, corsShape, identifier, moduleVersion } from '../modules/declaration.js'

export const SERVICE_PROTOCOL = 1
const MOST_ACTIONS = 200

const text = z.string().max(2000).optional()
/** Only what our own descriptions look into is checked. */
const jsonSchema = z.looseObject({
  $defs: z.record(z.string(), z.looseObject({})).optional(),
})

const action = z.strictObject({
  label: text,
  description: text,
  category: text,
  access: z.union([audience, z.array(audience)]).default([]),
  input: jsonSchema.default({}),
  output: jsonSchema.default({}),
  /** Each call brings a token that acts as its caller. */
  callerToken: z.boolean().default(false),
  /** Its result is a list. `delta`: the service works out itself what has changed. */
  list: z.enum(['whole', 'delta']).optional(),
})

/** What a service answers at `URL/manifest`. */
export const manifestShape = z.strictObject({
  protocol: z.literal(SERVICE_PROTOCOL),
  version: moduleVersion.default('1.0.0'),
  description: text,
  cors: corsShape.optional(),
  actions: z
    .record(identifier(64), action)
    .refine((all) => Object.keys(all).length <= MOST_ACTIONS, `must be at most ${MOST_ACTIONS}`),
})

export type Manifest = z.output<typeof manifestShape>
export type ServiceAction = z.output<typeof action>

/** A stored `core/service`. `headers` and `secret` are encrypted. */
export type Service = Row & {
  name: string
  url: string
  timeoutSeconds: number
  manifest: Manifest
  headers: string
  secret: string
}
