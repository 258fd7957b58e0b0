import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import { isId, newId } from '../../model/ids.js'
import * as LIMITS from '../../model/limits.js'
import { plainName, plainType } from '../../model/media.js'
import { newRow } from '../../model/record.js'
import type { SystemFields } from '../../model/schema.js'
import type { Reader, Transaction } from '../../store/store.js'
import { FILES } from '../system-tables.js'

/** How long a file that no record holds is kept. A backup that has begun still finds its bytes. */
const UNHELD_MILLISECONDS = 24 * 3_600_000

export type Part = [name: string, length: number]
export type Holder = [table: string, record: string, column: string]

export type FileRow = SystemFields &
  FileRef & {
    /** The id of a user or a service. `null` for the owner. */
    uploader: string | null
    /** In the storage. Not the id, which a client may choose, and use again. */
    folder: string
    /** The bytes that have arrived. The file is complete when they make up its size. */
    parts: Part[]
    /** In hex. Until the file is complete, what its uploader says that they will be. */
    md5: string | null
    sha256: string | null
    holders: Holder[]
    /** Towards the quota. Not before its bytes begin to come, nor once its last holder has let go. */
    isCounted: boolean
    keepUntil: string | null
    expiresAt: string | null
    /** The header `Upload-Metadata`, which tus wants given back. */
    metadata: string | null
  }

/** What is said of a new file. */
export const describedShape = z.object({
  name: z.string().max(LIMITS.fileNameLength).default('').transform(plainName),
  type: z.string().max(255).default('').transform(plainType),
})

export const keepUntilShape = z.iso
  .datetime({ offset: true, error: 'must be a time with its zone, as in 2030-03-01T09:30:00Z' })
  .refine((time) => Date.parse(time) > Date.now(), 'must be in the future')
  .transform((time) => new Date(time).toISOString())

export function newFile(given: Pick<FileRow, 'tenant' | 'uploader'> & Partial<FileRow>): FileRow {
  const { id = newId(), tenant, ...values } = given
  const blank = { md5: null, sha256: null, keepUntil: null, metadata: null, isCounted: false }
  const all = { ...blank, folder: newId(), parts: [], holders: [], ...values }
  const file = newRow(FILES, { id, tenant, createdBy: null }, all) as unknown as FileRow
  return { ...file, expiresAt: expiryOf(file) }
}

export async function loadFile(reader: Reader, id: unknown): Promise<FileRow | undefined> {
  return isId(id) ? ((await reader.load(FILES, id)) as FileRow | undefined) : undefined
}

/** Also works out anew when the file goes. */
export async function updateFile(
  transaction: Transaction,
  file: FileRow,
  changes: Partial<FileRow>,
): Promise<FileRow> {
  const all = { expiresAt: expiryOf({ ...file, ...changes }), ...changes }
  await transaction.update(FILES, file, all)
  return { ...file, ...all }
}

function expiryOf(file: FileRow): string | null {
  const { holders, keepUntil, isCounted } = file
  if (holders.length > 0 || (keepUntil && isCounted && isComplete(file))) return keepUntil
  const soon = new Date(Date.now() + UNHELD_MILLISECONDS).toISOString()
  return keepUntil && keepUntil < soon ? keepUntil : soon
}

export function lengthOf(parts: readonly Part[]): number {
  return parts.reduce((sum, [, length]) => sum + length, 0)
}

export function isComplete({ parts, size }: FileRow): boolean {
  return lengthOf(parts) === size
}

/** From this moment nothing can bring it back, so its bytes can be removed at leisure. */
export function hasExpired({ expiresAt, keepUntil }: FileRow): boolean {
  const now = new Date().toISOString()
  return [expiresAt, keepUntil].some((time) => time !== null && time <= now)
}

export function keyOf({ folder }: Pick<FileRow, 'folder'>, [name]: Part): string {
  return `${folder}/${name}`
}

export function refTo({ id, name, type, size }: FileRow): FileRef {
  return { id, name, type, size }
}

/** One error for a file that is absent and for one that the caller may not know about. */
export function noSuchFile(): OutstationError {
  return new OutstationError('not_found', 'There is no such file')
}
