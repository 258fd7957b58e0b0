import { z } from 'zod'
import { fieldError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import { entryOf } from '../../model/memo.js'
import type { FieldSpec, Row } from '../../model/schema.js'
import type { Table } from '../../store/table.js'
import type { WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'
import { FILES } from '../system-tables.js'
import { fileIn, mayAttach, nameOf, uploaderOf } from './access.js'
import { EMPTY_CHECKSUMS } from './checksums.js'
import {
  describedShape,
  type FileRow,
  type Holder,
  hasExpired,
  loadFile,
  newFile,
  refTo,
  updateFile,
} from './file-row.js'
import { checkQuota } from './quota.js'

// What writing a record does to the files in its fields. A record may name a file before its
// bytes come, so that a device's writes never wait for an upload. That reserves the id for the writer.

/** A download may have to ask about each. */
const MOST_HOLDERS = 100

const announcedShape = describedShape.extend({ id: z.string(), size: z.int().min(0) })

const columnsByTable = new WeakMap<Table, string[]>()

export function fileColumnsOf(table: Table): readonly string[] {
  return entryOf(columnsByTable, table, () =>
    Object.keys(table.fields).filter((column) => table.fields[column]?.kind === 'file'),
  )
}

/**
 * `changes`, with each file as the server knows it. A caller can attach only what they can read,
 * and a hook also any other file of the tenant.
 */
export async function withKnownFiles(
  call: WritingCall,
  model: LiveModel,
  record: Row,
  changes: JsonObject,
  callersChanges?: JsonObject,
): Promise<JsonObject> {
  const known = { ...changes }
  for (const column of fileColumnsOf(model.table)) {
    const given = fileIn(changes as Row, column)
    if (!given) continue
    const checked = [record, callersChanges as Row]
      .map((earlier) => fileIn(earlier, column))
      .find((file) => file?.id === given.id)
    if (checked) {
      known[column] = checked
      continue
    }
    const holder = nameOf(model, column) ? model : (model.descendants.get(record._model) ?? model)
    const name = nameOf(holder, column) || column
    const file = await identify(call, name, given, record.tenant, callersChanges !== undefined)
    checkFits(call, name, holder.fields[name] ?? { kind: 'file' }, file)
    known[column] = file
  }
  return known
}

async function identify(
  call: WritingCall,
  name: string,
  given: FileRef,
  tenant: string,
  isByHook: boolean,
): Promise<FileRef> {
  const file = await loadFile(call.reader, given.id)
  if (file && ((isByHook && file.tenant === tenant) || (await mayAttach(call, file)))) {
    if (hasExpired(file)) throw fieldError(name, 'expired', 'is a file that is no longer kept')
    if (await isForeign(call, file, tenant))
      throw fieldError(name, 'tenant', 'belongs to another tenant. Upload a copy')
    return refTo(file)
  }
  if (given.size === undefined) throw fieldError(name, 'not_found', `is no file: ${given.id}`)
  if (file) throw idTaken(name)
  if (!reserverOf(call)) throw fieldError(name, 'not_found', 'can be uploaded only by a member')
  const announced = announcedShape.safeParse(given).data
  if (!announced) {
    const shape = '{ id, name, type, size }, with at most 255 characters in the name'
    throw fieldError(name, 'type', `must be ${shape}`)
  }
  return { id: announced.id, name: announced.name, type: announced.type, size: announced.size }
}

/** A record of `tenant` would keep it in its owner's quota, and its owner could not remove it. */
async function isForeign(call: WritingCall, file: FileRow, tenant: string): Promise<boolean> {
  if (file.tenant === tenant || file.tenant === call.principal.tenant) return false
  for (const [name, id] of file.holders) {
    const table = call.runtime.library.tableOf(name)
    if (table && (await call.reader.load(table, id))?.tenant === tenant) return false
  }
  return true
}

function idTaken(name: string): Error {
  return fieldError(name, 'taken', 'has an id that is already taken', 'taken')
}

/** Also where module code writes for them with other rights, since they have the bytes. */
function reserverOf({ actor, principal }: WritingCall): string | null {
  return actor ?? uploaderOf(principal)
}

function checkFits(call: WritingCall, name: string, field: FieldSpec, file: FileRef): void {
  const most = Math.min(field.maxBytes ?? Number.POSITIVE_INFINITY, call.runtime.files.maxBytes)
  if (file.size > most) throw fieldError(name, 'max', `must have at most ${most} bytes`)
  const fits = (wanted: string): boolean =>
    wanted.endsWith('/*') ? file.type.startsWith(wanted.slice(0, -1)) : file.type === wanted
  if (field.accept && !field.accept.some(fits)) {
    throw fieldError(name, 'accept', `must be ${field.accept.join(' or ')}, not ${file.type}`)
  }
}

/** Keeps each file's list of the fields that hold it. `null` is a record that is not there. */
export async function followFiles(
  call: WritingCall,
  table: Table,
  before: Row | null,
  after: Row | null,
): Promise<void> {
  const { id } = (before ?? after) as Row
  // A record that goes may also hold files in fields that are no longer declared.
  const former = after ? undefined : call.runtime.library.layout.find(table.name)
  const moves = [...new Set([...fileColumnsOf(table), ...(former ? fileColumnsOf(former) : [])])]
    .map((column) => ({ column, old: fileIn(before, column), now: fileIn(after, column) }))
    .filter(({ old, now }) => old?.id !== now?.id)
  // Holding first, so that a file which only changes fields is never without a holder.
  for (const { column, now } of moves) if (now) await hold(call, now, [table.name, id, column])
  for (const { column, old } of moves) if (old) await release(call, old, [table.name, id, column])
}

async function hold(call: WritingCall, ref: FileRef, holder: Holder): Promise<void> {
  const { transaction, principal } = call
  const file = await loadFile(transaction, ref.id)
  if (!file) {
    const reserved = { ...ref, tenant: principal.tenant, uploader: reserverOf(call) }
    const checksums = ref.size === 0 ? EMPTY_CHECKSUMS : {}
    return transaction.insert(FILES, newFile({ ...reserved, ...checksums, holders: [holder] }))
  }
  // The same write has announced it in another field, and only that description was checked there.
  if (!jsonEqual(refTo(file), ref)) throw idTaken(holder[2])
  const holders = [...without(file, holder), holder]
  if (holders.length > MOST_HOLDERS) {
    const message = `is in ${MOST_HOLDERS} records already. Keep it in one, and refer to that`
    throw fieldError(holder[2], 'max', message)
  }
  const comesBack = !file.isCounted && file.parts.length > 0
  if (comesBack) await checkQuota(call, file)
  await updateFile(transaction, file, { holders, isCounted: file.isCounted || comesBack })
}

async function release({ transaction }: WritingCall, ref: FileRef, holder: Holder): Promise<void> {
  const file = await loadFile(transaction, ref.id)
  if (!file) return
  const holders = without(file, holder)
  await updateFile(transaction, file, { holders, isCounted: file.isCounted && holders.length > 0 })
}

function without({ holders }: FileRow, holder: Holder): Holder[] {
  return holders.filter((other) => !jsonEqual(other, holder))
}
