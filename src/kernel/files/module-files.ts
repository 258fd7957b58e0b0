import { Readable } from 'node:stream'
import { fieldError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import { newId } from '../../model/ids.js'
import { concatenated } from '../../store/files/storage.js'
import { type Call, transact } from '../call.js'
import type { WithCall } from '../data.js'
import type { FileContent, FileStore, NewFileOptions } from '../modules/context-types.js'
import { FILES } from '../system-tables.js'
import { parseShape } from '../zod-errors.js'
import { loadReadableFile, uploaderOf } from './access.js'
import { RunningChecksums } from './checksums.js'
import { contentOf, slicesOf, storePart } from './content.js'
import { describedShape, keepUntilShape, lengthOf, newFile, type Part, refTo } from './file-row.js'
import { checkQuota, checkSize } from './quota.js'

const optionsShape = describedShape.extend({ keepUntil: keepUntilShape.optional() }).strict()

/** `ctx.files` */
export function createFileStore(withCall: WithCall): FileStore {
  return {
    create: (content, options) => withCall((call) => createFile(call, content, options)),

    open: (given) =>
      withCall(async (call) => {
        const { file } = await loadReadableFile(call, typeof given === 'string' ? given : given?.id)
        const content = (): AsyncIterable<Uint8Array> => contentOf(call.runtime.files.storage, file)
        return {
          ...refTo(file),
          bytes: () => concatenated(content()),
          stream: () =>
            Readable.toWeb(Readable.from(content(), { objectMode: false })) as ReadableStream,
        }
      }),
  }
}

async function createFile(
  outer: Call,
  content: FileContent,
  given: NewFileOptions,
): Promise<FileRef> {
  const { keepUntil = null, ...described } = parseShape(optionsShape, given, 'options')
  const { principal, runtime } = outer
  const owned = { tenant: principal.tenant, uploader: uploaderOf(principal), folder: newId() }
  const id = newId()
  // The transaction around this may be undone, and the bytes would then be in no list.
  outer.afterwards?.push({
    outlastsAttempt: true,
    async write(transaction) {
      if (await transaction.load(FILES, id)) return
      await transaction.insert(
        FILES,
        newFile({ ...described, ...owned, id, uploader: null, size: 0 }),
      )
    },
  })

  const parts: Part[] = []
  const checksums = new RunningChecksums()
  try {
    for await (const slice of slicesOf(chunksOf(content))) {
      checkSize(outer, lengthOf(parts) + slice.length)
      parts.push(await storePart(runtime.files.storage, owned.folder, slice))
      checksums.update(slice)
    }
  } catch (error) {
    await runtime.files.storage.removeFolder(owned.folder).catch(() => {})
    throw error
  }

  const stored = { ...checksums.digest(), parts, size: lengthOf(parts), isCounted: true }
  const file = newFile({ ...described, ...owned, ...stored, id, keepUntil })
  await transact(outer, async (call) => {
    await checkQuota(call, file).catch(async (error: unknown) => {
      if ((error as { code?: string }).code === 'over_quota')
        await runtime.files.storage.removeFolder(owned.folder)
      throw error
    })
    await call.transaction.insert(FILES, file)
  })
  return refTo(file)
}

async function* chunksOf(content: FileContent): AsyncIterable<Uint8Array> {
  const isStream = Symbol.asyncIterator in Object(content)
  for await (const chunk of isStream ? (content as AsyncIterable<unknown>) : [content]) {
    if (!(chunk instanceof Uint8Array)) throw fieldError('content', 'type', 'must be bytes')
    yield chunk
  }
}
