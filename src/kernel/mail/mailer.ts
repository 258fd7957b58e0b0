import { messageOf, OutstationError } from '../../model/errors.js'
import type { Call, Runtime } from '../call.js'
import { enqueue } from '../jobs/job-record.js'
import { nativeJob } from '../native/define.js'
import { parseShape } from '../zod-errors.js'
import {
  type Mail,
  type MailReceipt,
  type MailSettings,
  mailShape,
  type OutgoingMail,
  outgoingShape,
} from './message.js'

const TIMEOUT_MILLISECONDS = 30_000

export function mailSettings({ mail }: Runtime): MailSettings {
  if (mail) return mail
  const message = 'This server sends no mail. Its operator must set mail in outstation.yaml'
  throw new OutstationError('not_configured', message, { status: 501 })
}

/** Sends after the caller's transaction has committed, and tries again if that fails. */
export async function queueMail(call: Call, mail: Mail): Promise<string> {
  mailSettings(call.runtime)
  return enqueue(call, call.runtime.catalog.job('core/sendMail'), mail)
}

export const sendMail = nativeJob({
  input: mailShape,
  run: (mail, call, job) => deliverMail(call, { ...mail, id: job.id }),
})

/** Hands a mail to the SMTP server, once. */
export async function deliverMail(call: Call, given: OutgoingMail): Promise<MailReceipt> {
  if (call.transaction) {
    throw new Error('A transaction may be undone or run again, so it must use ctx.mail')
  }
  const { host, port, tls, user, password, from } = mailSettings(call.runtime)
  const { id, attachments, ...mail } = parseShape(outgoingShape, given, 'mail')
  const { createTransport } = await import('nodemailer')
  const transport = createTransport({
    host,
    port,
    secure: tls === 'implicit',
    requireTLS: tls === 'starttls',
    ignoreTLS: tls === 'none',
    auth: user === undefined ? undefined : { user, pass: password },
    connectionTimeout: TIMEOUT_MILLISECONDS,
    socketTimeout: TIMEOUT_MILLISECONDS,
    disableFileAccess: true,
    disableUrlAccess: true,
  })
  const messageId = `<${id}@${/@([^>]+)/.exec(from)?.[1]}>`
  try {
    const parts = attachments.map(toPart)
    const { rejectedErrors = [] } = await transport.sendMail({
      ...mail,
      from,
      messageId,
      attachments: parts,
    })
    return {
      refused: rejectedErrors.map(({ recipient = '', response = '' }) => ({
        to: recipient,
        reason: response,
      })),
    }
  } catch (error) {
    throw toJobError(error)
  } finally {
    transport.close()
  }
}

function toPart({ name, type, content }: { name: string; type: string; content: Uint8Array }) {
  // The bytes of these types would go out unencoded, and be read as headers and further parts.
  const hasStructure = /^(multipart|message)\//.test(type)
  return {
    filename: name,
    contentType: hasStructure ? 'application/octet-stream' : type,
    content: Buffer.from(content),
  }
}

/** What the server says of this message is the sender's to know. Anything else is the operator's. */
function toJobError(error: unknown): Error {
  const { responseCode = 0, command = '' } = error as { responseCode?: number; command?: string }
  const reason = messageOf(error)
  if (responseCode < 400 || !/^(RCPT|DATA)/.test(command)) {
    return new Error(`The mail could not be sent: ${reason}`)
  }
  if (responseCode >= 500) return new OutstationError('give_up', `The mail was refused: ${reason}`)
  return new OutstationError('mail_deferred', `The mail was put off: ${reason}`, { status: 502 })
}
