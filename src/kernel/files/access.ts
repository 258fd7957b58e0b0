import { hasFullControl, mayRun } from '../../access/gate.js'
import { creatorOf, type Principal } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import { OutstationError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import type { Row } from '../../model/schema.js'
import { columnOf } from '../../store/placed.js'
import { auditReads } from '../audit/audit.js'
import { type Call, refusal, runtimeOf } from '../call.js'
import type { Catalog } from '../catalog.js'
import { familyOf, type LiveModel } from '../live.js'
import { loadReadable } from '../records/authorize.js'
import {
  type FileRow,
  type Holder,
  hasExpired,
  isComplete,
  loadFile,
  noSuchFile,
} from './file-row.js'

// A file has no access of its own. It is read through a field that holds it, and until one does,
// by its uploader.

export const CREATE_UPLOAD = 'core/createUpload'

/** Why a caller may read a file. */
interface Permission {
  isPublic?: boolean
  through?: { model: LiveModel; record: string }
}

export function uploaderOf(principal: Principal): string | null {
  return creatorOf(principal) ?? principal.service ?? null
}

function isUploader({ principal }: Call, { uploader, tenant }: FileRow): boolean {
  return tenant === principal.tenant && uploader !== null && uploader === uploaderOf(principal)
}

function coversUploads({ scope }: Principal): boolean {
  return !scope || scope.has(CREATE_UPLOAD)
}

function ownsUnheld(call: Call, file: FileRow): boolean {
  const { principal } = call
  const administers =
    file.tenant === principal.tenant && hasFullControl(principal, '*') && coversUploads(principal)
  return file.holders.length === 0 && (administers || isUploader(call, file))
}

export async function permissionFor(call: Call, file: FileRow): Promise<Permission | undefined> {
  if (ownsUnheld(call, file)) return file.isCounted ? {} : undefined
  for (const holder of file.holders) {
    const permission = await permissionThrough(call, file, holder)
    if (permission) return permission
  }
  return undefined
}

async function permissionThrough(
  call: Call,
  file: FileRow,
  [tableName, id, column]: Holder,
): Promise<Permission | undefined> {
  const { runtime, reader, principal } = call
  const table = runtime.library.tableOf(tableName)
  const stored = table && (await reader.load(table, id))
  if (!stored || (stored[column] as FileRef | null)?.id !== file.id) return undefined

  const { catalog: atHome } = await runtimeOf(runtime, reader, stored.tenant)
  const declaring = modelWithColumn(atHome, stored, column)
  if (declaring?.fields[nameOf(declaring, column)]?.public) return { isPublic: true }

  const showing = modelWithColumn(runtime.catalog, stored, column)
  if (!showing || !viewOf(principal, showing).canRead(nameOf(showing, column), stored))
    return undefined
  // A key or a grant may reach the record only through a model that its own extends.
  for (let model = runtime.catalog.anyModel(stored._model); model; model = model.parent) {
    if (await loadReadable(call, model, id)) return { through: { model, record: id } }
  }
  return undefined
}

/** The record's model or one that it extends, in any version that has the field: its rules are the same in all. */
function modelWithColumn(catalog: Catalog, record: Row, column: string): LiveModel | undefined {
  const lineage = catalog.anyModel(record._model)?.ruling.lineage ?? []
  return lineage
    .toReversed()
    .flatMap(({ name }) => catalog.everyVersionOf(name))
    .find((model) => nameOf(model, column) !== '' && catalog.modules.has(model.module.name))
}

/** Empty if this version of the model has no field in that column. */
export function nameOf(model: LiveModel, column: string): string {
  return Object.keys(model.fields).find((name) => columnOf(model, name) === column) ?? ''
}

/** Whether the caller may put the file into a field, which shows it to that record's readers. */
export async function mayAttach(call: Call, file: FileRow): Promise<boolean> {
  if (ownsUnheld(call, file) || (isUploader(call, file) && !isComplete(file))) return true
  return (await permissionFor(call, file)) !== undefined
}

/** For sending its bytes. The record that holds it need not be readable: a form may only create. */
export async function loadUpload(call: Call, id: unknown): Promise<FileRow> {
  const file = await loadFile(call.reader, id)
  if (file && isUploader(call, file) && !hasExpired(file) && isInScope(call, file)) return file
  throw noSuchFile()
}

/** An API key that only reads must not supply the bytes of its user's files. */
function isInScope({ principal, runtime }: Call, { holders }: FileRow): boolean {
  if (coversUploads(principal)) return true
  return holders.some(([table]) => {
    const root = runtime.catalog.anyModel(table)
    const family = root ? familyOf(root) : []
    return family.some(
      ({ operations }) =>
        mayRun(principal, operations.create) || mayRun(principal, operations.update),
    )
  })
}

export interface ReadableFile {
  file: FileRow
  isPublic: boolean
}

/** A complete file that the caller may read. It counts as a read of the record that holds it. */
export async function loadReadableFile(call: Call, id: unknown): Promise<ReadableFile> {
  const file = await loadFile(call.reader, id)
  const permission = file && (await permissionFor(call, file))
  if (!file || !permission)
    throw call.principal.isMember ? noSuchFile() : refusal(call, 'read a file that is not public')
  if (hasExpired(file)) {
    throw new OutstationError('expired', 'The file is no longer kept', { status: 410 })
  }
  if (!isComplete(file)) {
    const message = 'The file has not been uploaded yet. Its device may be offline'
    throw new OutstationError('incomplete', message, { status: 409 })
  }
  const { through, isPublic = false } = permission
  if (through) await auditReads(call, through.model, [JSON.stringify({ id: through.record })])
  return { file, isPublic }
}

export function fileIn(record: Row | null, column: string): FileRef | undefined {
  return (record?.[column] ?? undefined) as FileRef | undefined
}
