import { type Actor, fieldError, OutstationError, z } from '../../index.js'
import type { MessagingContext } from './definition.js'
import { hasCode } from './errors.js'
import type { Message } from './models.js'

// A message names its files and does not hold them: only 100 records can hold one file, and the
// same terms of sale may go with every mail.

const MOST_FILES = 20
const MOST_BYTES = 20 * 1024 * 1024
const MOST_IN_BASE64 = Math.ceil(MOST_BYTES / 3) * 4
const TOO_LARGE = `may have ${MOST_BYTES} bytes together`
/** Long enough to send a failed message again after a weekend. */
const KEPT_MILLISECONDS = 7 * 24 * 3_600_000

// A slash in a name such as `Report 12/2026.pdf` would be taken for a folder.
const name = z
  .string()
  .min(1)
  .max(255)
  .overwrite((text) => text.replace(/[\p{Cc}/\\]/gu, '_'))
const stored = z.object({ id: z.string().max(64), name: name.optional() })
const inline = z.object({
  name,
  type: z.string().max(255).optional(),
  base64: z
    .string()
    .max(MOST_IN_BASE64)
    .regex(/^[A-Za-z0-9+/]*={0,2}$/, 'must be base64'),
})
const attachment = z.union(
  [stored, z.object({ file: stored }), inline, z.null()],
  'must be { id } of a file, { file: { id } }, or { name, type, base64 }',
)

export const attachmentsInput = z
  .array(attachment)
  .max(MOST_FILES)
  .nullish()
  .describe('Each is the value of a file field, or what pdf/render or pdf/store answers with.')

/** As a message keeps it. */
type Attachment = z.output<typeof stored>
type Files = Actor['files']

export interface Content {
  name: string
  type: string
  content: Uint8Array
}

/** Refuses what the caller cannot read, and stores what came as base64. */
export async function acceptAttachments(
  ctx: MessagingContext,
  given: z.output<typeof attachmentsInput>,
): Promise<Attachment[]> {
  const accepted: Attachment[] = []
  let total = 0
  for (const [index, one] of (given ?? []).entries()) {
    if (one === null) continue
    const source = 'file' in one ? one.file : one
    const { size, ...file } =
      'base64' in source
        ? await store(ctx.asOwner().files, source)
        : await check(ctx, source, `attachments.${index}`)
    total += size
    if (total > MOST_BYTES) throw fieldError('attachments', 'max', TOO_LARGE)
    accepted.push(file)
  }
  return accepted
}

type Measured = Attachment & { size: number }

async function store(files: Files, given: z.output<typeof inline>): Promise<Measured> {
  const keepUntil = new Date(Date.now() + KEPT_MILLISECONDS).toISOString()
  const options = { name: given.name, type: given.type, keepUntil }
  const { id, name, size } = await files.create(Buffer.from(given.base64, 'base64'), options)
  return { id, name, size }
}

async function check(ctx: MessagingContext, given: Attachment, field: string): Promise<Measured> {
  const size = await sizeOf(ctx.files, given)
  if (size === undefined) throw fieldError(field, 'not_found', 'is no file that you can read')
  if ((await sizeOf(ctx.asOwner().files, given)) === undefined) {
    throw fieldError(field, 'tenant', 'belongs to another tenant. Upload a copy')
  }
  return { ...given, size }
}

/** 0 while a device has yet to upload it, and `undefined` if it cannot be read. */
async function sizeOf(files: Files, file: Attachment): Promise<number | undefined> {
  try {
    return (await files.open(file)).size
  } catch (error) {
    if (hasCode(error, 'incomplete')) return 0
    if (hasCode(error, 'not_found', 'expired')) return undefined
    throw error
  }
}

/** Rejects with `incomplete` until the bytes of all have come. */
export async function readAttachments(files: Files, message: Message): Promise<Content[]> {
  const contents: Content[] = []
  let total = 0
  for (const { id, name } of z.array(stored).parse(message.attachments ?? [])) {
    const file = await files.open(id).catch((error: unknown) => {
      if (!hasCode(error, 'not_found', 'expired')) throw error
      throw new OutstationError('not_found', `The attachment ${name ?? id} is no longer kept`)
    })
    total += file.size
    if (total > MOST_BYTES) throw fieldError('attachments', 'max', TOO_LARGE)
    contents.push({ name: name ?? file.name, type: file.type, content: await file.bytes() })
  }
  return contents
}
