import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { findWhere } from '../../store/find.js'
import { type Call, refusal, transact, type WritingCall } from '../call.js'
import { FILES } from '../system-tables.js'
import { loadUpload, mayAttach, uploaderOf } from './access.js'
import { checksumMismatch, EMPTY_CHECKSUMS, wrongAmong } from './checksums.js'
import {
  describedShape,
  type FileRow,
  hasExpired,
  keepUntilShape,
  lengthOf,
  newFile,
  updateFile,
} from './file-row.js'
import { checkQuota, checkSize } from './quota.js'

function hex(digits: number): z.ZodOptional<z.ZodString> {
  const pattern = new RegExp(`^[0-9a-fA-F]{${digits}}$`)
  return z.string().regex(pattern, `must be ${digits} hex digits`).toLowerCase().optional()
}

export const checksumsShape = z.strictObject({ md5: hex(32), sha256: hex(64) })

export const newUploadShape = checksumsShape.extend({
  ...describedShape.shape,
  size: z.int().min(0),
  keepUntil: keepUntilShape.optional(),
})

export async function createUpload(
  call: WritingCall,
  { md5, sha256, keepUntil, ...described }: z.output<typeof newUploadShape>,
  metadata?: string,
): Promise<FileRow> {
  const { tenant } = call.principal
  const uploader = uploaderOf(call.principal)
  if (!uploader) throw refusal(call, 'upload a file')
  checkSize(call, described.size)
  const isEmpty = described.size === 0
  if (isEmpty && wrongAmong({ md5, sha256 }, EMPTY_CHECKSUMS))
    throw checksumMismatch('An empty file does not have that checksum')

  const file = newFile({
    ...described,
    ...(isEmpty ? EMPTY_CHECKSUMS : { md5: md5 ?? null, sha256: sha256 ?? null }),
    tenant,
    uploader,
    keepUntil: keepUntil ?? null,
    metadata: metadata ?? null,
    isCounted: true,
  })
  await checkQuota(call, file)
  await call.transaction.insert(FILES, file)
  return file
}

/** Once what an earlier request got has been stored, so that its offset is one to go on from. */
export async function settledUpload(call: Call, id: unknown): Promise<FileRow> {
  await call.runtime.files.settle((await loadUpload(call, id)).id)
  return loadUpload(call, id)
}

export async function cancelUpload(outer: Call, id: unknown): Promise<void> {
  await settledUpload(outer, id)
  await transact(outer, async (call) => {
    const file = await loadUpload(call, id)
    if (file.holders.length > 0) {
      throw new OutstationError('referenced', 'A record holds this file. Clear its field instead')
    }
    await updateFile(call.transaction, file, { expiresAt: new Date().toISOString() })
  })
}

/** Only among the caller's own uploads: to know a checksum is not to have the file. */
export async function findUpload(
  call: Call,
  checksums: z.output<typeof checksumsShape>,
): Promise<FileRow | undefined> {
  const uploader = uploaderOf(call.principal)
  if (!uploader) return undefined
  const filter = { ...checksums, tenant: call.principal.tenant, uploader }
  const candidates = (await findWhere(call.reader, FILES, filter)) as FileRow[]
  const furthestFirst = candidates.sort((a, b) => lengthOf(b.parts) - lengthOf(a.parts))
  for (const file of furthestFirst) {
    if (!hasExpired(file) && (await mayAttach(call, file))) return file
  }
  return undefined
}
