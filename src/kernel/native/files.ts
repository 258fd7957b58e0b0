import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import { findIds } from '../../store/find.js'
import { findTenant } from '../auth/callers.js'
import { type Call, transact, type WritingCall } from '../call.js'
import { loadReadableFile } from '../files/access.js'
import { type FileRow, lengthOf, loadFile, refTo, updateFile } from '../files/file-row.js'
import { signLink } from '../files/links.js'
import { quotaOf, setQuota, usageOf } from '../files/quota.js'
import { checksumsShape, createUpload, findUpload, newUploadShape } from '../files/uploads.js'
import { FILES } from '../system-tables.js'
import { housekeepingJob, nativeAction } from './define.js'

const FILES_PER_STEP = 100
const LONGEST_LINK_SECONDS = 3600

const upload = z.object({
  id: z.string(),
  name: z.string(),
  type: z.string(),
  size: z.int(),
  offset: z.int().describe('How many bytes have arrived.'),
  url: z.string().describe('The path at which tus goes on with it.'),
})

export const UPLOADS_PATH = '/api/files/uploads'

export function uploadPathOf({ id }: FileRow): string {
  return `${UPLOADS_PATH}/${id}`
}

function describe(file: FileRow): z.output<typeof upload> {
  return { ...refTo(file), offset: lengthOf(file.parts), url: uploadPathOf(file) }
}

export const FILE_ACTIONS = {
  createUpload: nativeAction({
    description: 'Begins an upload that no record names yet, as a POST of tus does.',
    access: 'authenticated',
    input: newUploadShape,
    output: upload,
    run: async (input, call) => describe(await createUpload(call as WritingCall, input)),
  }),

  findUpload: nativeAction({
    description: 'Your own upload with a checksum, to go on with or to use as it is.',
    access: 'authenticated',
    input: checksumsShape.refine(({ md5, sha256 }) => md5 ?? sha256, 'needs md5 or sha256'),
    output: upload.nullable(),
    transaction: false,
    async run(checksums, call) {
      const file = await findUpload(call, checksums)
      return file ? describe(file) : null
    },
  }),

  fileLink: nativeAction({
    description: 'A path that downloads a file with no token, for a short time and while you may.',
    access: 'authenticated',
    input: z.strictObject({
      file: z.string().max(64),
      seconds: z.int().min(1).max(LONGEST_LINK_SECONDS).default(300),
    }),
    output: z.object({ url: z.string(), expiresAt: z.string() }),
    transaction: false,
    async run({ file: id, seconds }, call) {
      const { file } = await loadReadableFile(call, id)
      const expires = Date.now() + seconds * 1000
      const url = `/api/files/${file.id}?link=${signLink(call, file.id, expires)}`
      return { url, expiresAt: new Date(expires).toISOString() }
    },
  }),

  fileUsage: nativeAction({
    description: "How much room the tenant's files take, and have.",
    output: z.object({
      files: z.int(),
      bytes: z.int(),
      quotaBytes: z.int().nullable(),
      maxBytes: z.int().describe('Of one file.'),
    }),
    transaction: false,
    run: async (_input, call) => ({
      ...(await usageOf(call, call.principal.tenant)),
      quotaBytes: await quotaOf(call, call.principal.tenant),
      maxBytes: call.runtime.files.maxBytes,
    }),
  }),

  setFileQuota: nativeAction({
    description: "Gives a tenant its own room for files. Without megabytes it has the server's.",
    scope: 'server',
    input: z.strictObject({
      tenant: z.string().max(200).describe('Its name.'),
      megabytes: z.number().min(0).max(1e9).optional(),
    }),
    async run({ tenant: name, megabytes }, call) {
      const tenant = await findTenant(call.reader, call.runtime, name)
      if (!tenant) throw new OutstationError('not_found', 'There is no tenant of that name')
      const bytes = megabytes === undefined ? null : Math.round(megabytes * 1e6)
      await setQuota(call as WritingCall, tenant.id, bytes)
    },
  }),
}

export const FILE_JOBS = { sweepFiles: housekeepingJob(sweepFiles) }

async function sweepFiles(outer: Call): Promise<boolean> {
  const { store, files } = outer.runtime
  const expired = parseFilter(FILES, { expiresAt: { $lte: new Date().toISOString() } })
  const ids = await findIds(store, FILES, expired, FILES_PER_STEP)
  for (const id of ids) {
    // In a transaction, so that a write which took the file at its last moment is seen.
    const doomed = await transact(outer, async ({ transaction }) => {
      const file = await loadFile(transaction, id)
      if (!file?.expiresAt || file.expiresAt > new Date().toISOString()) return undefined
      return updateFile(transaction, file, { keepUntil: file.expiresAt, expiresAt: file.expiresAt })
    })
    if (!doomed) continue
    await files.storage.removeFolder(doomed.folder)
    await transact(outer, async ({ transaction }) => {
      const file = await loadFile(transaction, id)
      if (!file) return
      if (file.holders.length === 0) return transaction.delete(FILES, file)
      // Records still name it, so nobody else may get its id.
      await updateFile(transaction, file, { parts: [], isCounted: false, expiresAt: null })
    })
  }
  return ids.length === FILES_PER_STEP
}
