import { z } from 'zod'

/**
 * An input that holds the id of a record, so that a form can offer the records of `model`. It checks
 * only the form of the id: `target` and `ctx.data` decide on access.
 */
export function reference(model: string): z.ZodString {
  return z
    .string()
    .regex(/^[A-Za-z0-9_-]{1,64}$/, 'must be the id of a record')
    .meta({ 'x-references': model })
}
