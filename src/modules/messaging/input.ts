import { mailAddress, reference, z } from '../../index.js'
import { attachmentsInput } from './attachments.js'
import { ASCII_ADDRESS, PHONE_NUMBER } from './models.js'

// What is optional may also be `null`, as the empty field of a record is.

const MOST_IN_A_BODY = 500_000
/** With the attachments in base64, this keeps a request below SendGrid's 30 MB. */
const MOST_BYTES_OF_DATA = 1_000_000
const MOST_IN_WHATSAPP = 1600
const MOST_VARIABLES = 100

function recipients(most: number) {
  const list = z.array(mailAddress).min(1).max(most)
  return z
    .union([mailAddress, list], `must be an email address, or a list of 1 to ${most}`)
    .meta({ 'x-kind': 'texts' })
}

const body = z.string().max(MOST_IN_A_BODY).nullish()
const phoneNumber = z
  .string()
  .max(16)
  .regex(new RegExp(PHONE_NUMBER), 'must be a number such as +14155550100')

export const mailInput = z
  .strictObject({
    to: recipients(100),
    // It is often filled from a record, whose line breaks should not stop the mail.
    subject: z
      .string()
      .max(500)
      .overwrite((subject) => subject.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')),
    text: body,
    html: body.meta({ title: 'HTML' }),
    replyTo: mailAddress.nullish(),
    attachments: attachmentsInput,
  })
  .refine(({ text, html }) => typeof (text ?? html) === 'string', {
    message: 'or html must be given',
    path: ['text'],
  })

export const templateInput = z
  .strictObject({
    template: reference('sendgridTemplate'),
    to: recipients(1000),
    data: z
      .record(z.string(), z.unknown())
      .nullish()
      .describe('For the template, such as {"firstName": "Jens"}.'),
    from: mailAddress
      .regex(new RegExp(ASCII_ADDRESS), 'must be an address in ASCII')
      .nullish()
      .describe("In place of the account's."),
    replyTo: mailAddress.nullish(),
    attachments: attachmentsInput,
  })
  .refine(({ to, data }) => bytesOf(data ?? {}) * [to].flat().length <= MOST_BYTES_OF_DATA, {
    message: `may have ${MOST_BYTES_OF_DATA} bytes of JSON, counted once for each recipient`,
    path: ['data'],
  })

function bytesOf(data: object): number {
  return Buffer.byteLength(JSON.stringify(data))
}

const variable = z.union([z.string().max(MOST_IN_WHATSAPP), z.number()])

export const whatsAppInput = z
  .strictObject({
    account: reference('twilioAccount'),
    to: phoneNumber.describe('Such as +14155550100.'),
    text: z
      .string()
      .min(1)
      .max(MOST_IN_WHATSAPP)
      .nullish()
      .describe("WhatsApp delivers it only within 24 hours of the recipient's last message."),
    mediaUrl: z
      .url({ protocol: /^https?$/ })
      .max(2000)
      .nullish()
      .meta({ title: 'Media URL', description: 'A picture or a document, which Twilio fetches.' }),
    contentSid: z
      .string()
      .max(34)
      .regex(/^HX[0-9a-fA-F]{32}$/, 'must be HX and 32 hexadecimal digits')
      .nullish()
      .meta({ title: 'Content SID', description: 'An approved template, in place of a text.' }),
    variables: z
      .record(z.string().max(100), variable)
      .refine(
        (all) => Object.keys(all).length <= MOST_VARIABLES,
        `may have ${MOST_VARIABLES} at most`,
      )
      .nullish()
      .describe('For the template, such as {"1": "Jens"}.'),
    from: phoneNumber.nullish().describe("In place of the account's."),
  })
  .refine(({ text, mediaUrl, contentSid }) => Boolean(text ?? mediaUrl) !== Boolean(contentSid), {
    message: 'or mediaUrl must be given, or else only contentSid',
    path: ['text'],
  })
  .refine(({ variables, contentSid }) => !variables || contentSid, {
    message: 'need a contentSid',
    path: ['variables'],
  })

export const queued = z.object({ message: z.string() })

export type Queued = z.output<typeof queued>
