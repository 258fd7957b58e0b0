import { z } from 'zod'
import { ID_PATTERN } from '../../model/ids.js'
import { describedShape } from '../files/file-row.js'

/** One plain address. Whatever could add a recipient or a header is refused. */
export const mailAddress = z
  .string()
  .max(320)
  .regex(/^[^\s\p{Cc}@,;:<>()"\\]+@[^\s\p{Cc}@,;:<>()"\\]+$/u, 'must be one email address')

export const mailShape = z.strictObject({
  to: z.union([mailAddress, z.array(mailAddress).min(1).max(100)]),
  replyTo: mailAddress.optional(),
  subject: z
    .string()
    .max(500)
    .regex(/^[^\r\n]*$/, 'must be one line'),
  text: z.string(),
  html: z.string().optional(),
})

export type Mail = z.input<typeof mailShape>

export const outgoingShape = mailShape.extend({
  /** For the `Message-ID`. Keep it the same on every attempt, so that a mailbox can drop a repeat. */
  id: z.string().regex(ID_PATTERN, 'must be an id'),
  attachments: z
    .array(describedShape.extend({ content: z.custom<Uint8Array>(isBytes, 'must be bytes') }))
    .max(100)
    .default([]),
})

function isBytes(value: unknown): boolean {
  return value instanceof Uint8Array
}

export type OutgoingMail = z.input<typeof outgoingShape>

export interface MailReceipt {
  /** The recipients that the SMTP server turned down, while it took the mail for others. */
  refused: { to: string; reason: string }[]
}

export interface MailSettings {
  host: string
  port: number
  tls: 'starttls' | 'implicit' | 'none'
  user?: string
  password?: string
  from: string
  /** The page that the links in account mails open. */
  accountPage: string
}
