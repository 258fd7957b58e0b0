import type { FileRef } from '../../model/fields.js'
import type { Replica } from '../replica.js'
import type { Kept } from './shelf.js'

/** For a file that was attached and never put into a record, as when a form is cancelled. */
const UNUSED_MILLISECONDS = 7 * 86_400_000

/**
 * The files that should leave the device: those that no record here holds, so that they go with
 * the access to it, and the oldest of those past the room. An unsent one stays unless it
 * is `unexpected` by the server and no write names it.
 */
export function spareAmong(
  all: readonly Kept[],
  replica: Replica,
  cacheBytes: number,
  unexpected: ReadonlySet<string>,
): Kept[] {
  if (all.length === 0) return []
  const held = heldIds(replica)
  const isAbandoned = ({ file, keptAt }: Kept): boolean =>
    unexpected.has(file.id) &&
    keptAt < Date.now() - UNUSED_MILLISECONDS &&
    !JSON.stringify([replica.queue, replica.refusals, replica.journal.entries]).includes(file.id)

  let room = cacheBytes
  return all.toReversed().filter((kept) => {
    if (kept.isUnsent) return !held.has(kept.file.id) && isAbandoned(kept)
    if (!held.has(kept.file.id) || kept.bytes > room) return true
    room -= kept.bytes
    return false
  })
}

export function heldIds(replica: Replica): Set<string> {
  const ids = new Set<string>()
  for (const { name, fields } of replica.models) {
    const names = Object.keys(fields).filter((field) => fields[field]?.kind === 'file')
    for (const record of names.length > 0 ? replica.records.all(name) : []) {
      for (const field of names) if (record[field]) ids.add((record[field] as FileRef).id)
    }
  }
  return ids
}
