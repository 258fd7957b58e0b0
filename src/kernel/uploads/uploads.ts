import { hash } from 'node:crypto'
import { ALWAYS } from '../../model/condition.js'
import type { JsonObject } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { findRows } from '../../store/find.js'
import type { Reader, Transaction } from '../../store/store.js'
import type { DeclaredModule } from '../modules/declaration.js'
import { type LoadedModule, labelOf } from '../modules/order.js'
import { PACKAGES, UPLOADS } from '../system-tables.js'

// Uploaded modules live in the database, so every node has them, and so has every backup.

/** What was set through the API. It takes the place of what the package declares. */
export interface Edited extends Pick<DeclaredModule, 'models' | 'uses'> {
  /** New with each edit. A push names the one that its source was pulled from. */
  id: string
}

export interface Upload {
  name: string
  version: string
  /** The id of the only tenant that has it until it is released. */
  tenant: string
  released: boolean
  /** Of its archive; `null` for a module that was made through the API. */
  digest: string | null
  edited: Edited | null
}

export interface Archive {
  digest: string
  bytes: Buffer
}

export interface UploadsChange {
  /** Gives the list as it should be. It may be asked again, if another node changes the list first. */
  plan(uploads: readonly Upload[]): Upload[] | Promise<Upload[]>
  archive?: Archive
  actor: string | null
}

export interface ModuleChanges {
  /** What this node serves. */
  readonly uploads: readonly Upload[]
  /** By module name, why its uploaded versions are not served. */
  readonly failures: ReadonlyMap<string, string>
  /** Unpacks and runs an archive, to see which module it holds. */
  inspect(archive: Archive): Promise<LoadedModule>
  /** Verifies, migrates and activates. If it rejects, nothing has changed on any node. */
  change(change: UploadsChange): Promise<void>
}

const PART_BYTES = 768 * 1024

export function archiveOf(bytes: Buffer): Archive {
  return { digest: hash('sha256', bytes, 'hex').slice(0, 40), bytes }
}

function idOf(upload: Upload): string {
  return hash('sha256', labelOf(upload), 'base64url')
}

export async function readUploads(reader: Reader): Promise<Upload[]> {
  const rows = await findRows(reader, UPLOADS, ALWAYS)
  return rows.map(({ name, version, tenant, released, digest, edited }) => {
    return { name, version, tenant, released, digest, edited } as unknown as Upload
  })
}

export async function readArchive(reader: Reader, digest: string): Promise<Archive> {
  const parts: Buffer[] = []
  for await (const { data } of partsOf(reader, digest)) parts.push(Buffer.from(`${data}`, 'base64'))
  const archive = archiveOf(Buffer.concat(parts))
  if (archive.digest !== digest) throw new Error('its archive is missing or damaged. Push it again')
  return archive
}

async function* partsOf(reader: Reader, digest: string): AsyncIterable<Row> {
  for (let number = 0; ; number++) {
    const part = await reader.load(PACKAGES, `${digest}-${number}`)
    if (!part) return
    yield part
  }
}

/** Turns the stored list from `before` into `after`, with the archives that that needs and no others. */
export async function writeUploads(
  transaction: Transaction,
  before: readonly Upload[],
  after: readonly Upload[],
  archive: Archive | undefined,
): Promise<void> {
  for (const upload of before.filter((one) => !after.includes(one))) {
    await transaction.delete(UPLOADS, (await transaction.load(UPLOADS, idOf(upload))) as Row)
    if (!upload.digest || after.some(({ digest }) => digest === upload.digest)) continue
    for await (const part of partsOf(transaction, upload.digest))
      await transaction.delete(PACKAGES, part)
  }
  for (const upload of after.filter((one) => !before.includes(one))) {
    const { tenant, ...values } = upload
    const origin = { id: idOf(upload), tenant, createdBy: null }
    await transaction.insert(UPLOADS, newRow(UPLOADS, origin, values as unknown as JsonObject))
    if (!archive || before.some(({ digest }) => digest === archive.digest)) continue
    for (let number = 0; number * PART_BYTES < archive.bytes.length; number++) {
      const data = archive.bytes.toString('base64', number * PART_BYTES, (number + 1) * PART_BYTES)
      const id = `${archive.digest}-${number}`
      await transaction.insert(PACKAGES, newRow(PACKAGES, { ...origin, id }, { data }))
    }
  }
}
