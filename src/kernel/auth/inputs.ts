import { z } from 'zod'
import { parseShape, parseStorable } from '../zod-errors.js'

export const shortText = z.string().max(1024)

/** The bodies of the routes under `/api/auth`. */
export const AUTH_INPUTS = {
  login: z.strictObject({
    login: shortText.describe('A login, an email address or a phone number.'),
    password: shortText,
    tenant: shortText.optional(),
    code: shortText.optional().describe('From an authenticator app, or a recovery code.'),
  }),
  refresh: z.strictObject({
    refreshToken: shortText,
    attempt: shortText
      .optional()
      .describe('Any random text. A repeat with the same one gets the same tokens.'),
  }),
  service: z.strictObject({
    service: shortText.describe('The `id` that core/attachService gave.'),
    secret: shortText,
  }),
  logout: z.strictObject({ all: z.boolean().optional() }),
  password: z.strictObject({ currentPassword: shortText, newPassword: shortText }),
  beginOidc: z.strictObject({ provider: shortText, redirectUri: shortText }),
  finishOidc: z.strictObject({
    flow: z.string().max(4096),
    url: z.url().max(16_384).describe('Where the provider sent the browser, with its query.'),
  }),
}

export function parseBody<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  return parseShape(schema, parseStorable(input ?? {}, 'body'))
}
