import { z } from 'zod'

/** `${VAR}` always gives text, so numbers and switches accept their text too. */
export function fromText<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => {
    if (value === 'true' || value === 'false') return value === 'true'
    return typeof value === 'string' && /^\d+(\.\d+)?$/.test(value) ? Number(value) : value
  }, schema)
}

/** Errors name the file, so a key that was pasted here must not get as far as being opened. */
export const pemFile = z
  .string()
  .min(1)
  .refine((text) => !/-----BEGIN|\n/.test(text), 'must be the path of a file, not its contents')
