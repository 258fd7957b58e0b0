import { z } from 'zod'
import { type JsonSchema, listOf, objectOf, TEXT } from './describe/json-schema.js'
import type { ActionOperation } from './live.js'

// An action whose `output` is `z.file()` answers with a `File`.

export function answersFile({ output }: Pick<ActionOperation, 'output'>): boolean {
  return output instanceof z.ZodFile
}

/** What the action has to say about the file, which has no room for it. */
export function warningsOf(file: File): string[] {
  return 'warnings' in file && Array.isArray(file.warnings) ? file.warnings.map(String) : []
}

export const FILE_AS_JSON: JsonSchema = objectOf({
  name: TEXT,
  type: TEXT,
  size: { type: 'integer' },
  base64: TEXT,
  warnings: listOf(TEXT),
})

/** An action's result, for a transport that carries only JSON. */
export async function asJson(result: unknown): Promise<unknown> {
  if (!(result instanceof File)) return result
  const { name, type, size } = result
  const base64 = Buffer.from(await result.arrayBuffer()).toString('base64')
  return { name, type, size, base64, warnings: warningsOf(result) }
}
