import { z } from 'zod'
import { ID_PATTERN } from '../../model/ids.js'

/**
 * An input that holds the id of a record, so that a form can offer the records of `model`. It checks
 * only the form of the id: `target` and `ctx.data` decide on access.
 */
export function reference(model: string): z.ZodString {
  return z.string().regex(ID_PATTERN, 'must be the id of a record').meta({ 'x-references': model })
}
