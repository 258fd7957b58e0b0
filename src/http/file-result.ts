import type { FastifyReply } from 'fastify'
import { warningsOf } from '../kernel/file-results.js'
import { UNKNOWN_TYPE } from '../model/media.js'
import { dispositionOf } from './files/presentation.js'

export const WARNINGS = 'x-warnings'

/** Proxies commonly allow 4 KiB for all headers of an answer. */
const MOST_IN_THE_HEADER = 2000
const MOST_IN_A_WARNING = 300
const MOST_IN_A_NAME = 200

/** Always as a download, so that no browser runs it in our origin. */
export async function sendFileResult(reply: FastifyReply, file: File): Promise<void> {
  const name = file.name.replace(/[\p{Cc}/\\]/gu, '_').slice(-MOST_IN_A_NAME) || 'download'
  const warnings = warningsOf(file)
  if (warnings.length > 0) reply.header(WARNINGS, warningsHeader(warnings))
  reply
    .header('content-type', file.type || UNKNOWN_TYPE)
    .header('content-disposition', dispositionOf('attachment', name))
    .send(Buffer.from(await file.arrayBuffer()))
}

/** A JSON list in ASCII. The last item counts those that did not fit. */
function warningsHeader(warnings: string[]): string {
  const items: string[] = []
  for (const warning of warnings) {
    const item = JSON.stringify(warning.slice(0, MOST_IN_A_WARNING)).replace(
      /[^ -~]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    )
    if (items.join().length + item.length > MOST_IN_THE_HEADER) break
    items.push(item)
  }
  if (items.length < warnings.length) items.push(`"And ${warnings.length - items.length} more"`)
  return `[${items.join()}]`
}
