import { fieldError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { columnOf } from '../../store/placed.js'
import type { WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'
import { canRead } from './authorize.js'
import { loadRecord } from './parents.js'

export interface Link {
  field: string
  id: string
}

export interface LinkChanges {
  added: Link[]
  removed: Link[]
}

/** The references of `model` that `changes` make and remove. */
export function linkChanges(
  model: LiveModel,
  before: Row | null,
  changes: JsonObject,
): LinkChanges {
  const links: LinkChanges = { added: [], removed: [] }
  for (const field in model.targets) {
    const column = columnOf(model, field)
    if (changes[column] === undefined) continue
    const old = new Set(referencedIds(before?.[column]))
    for (const id of referencedIds(changes[column]))
      if (!old.delete(id)) links.added.push({ field, id })
    for (const id of old) links.removed.push({ field, id })
  }
  return links
}

/** A caller can point only to what they can read. A hook can point to anything that exists. */
export async function checkReference(
  call: WritingCall,
  model: LiveModel,
  { field, id }: Link,
  callersChanges: JsonObject,
): Promise<void> {
  const targetModel = model.targets[field] as LiveModel
  const target = await loadRecord(call, targetModel, id)
  const isCallers = referencedIds(callersChanges[columnOf(model, field)]).includes(id)
  if (target && (!isCallers || canRead(call, targetModel, target))) return
  throw fieldError(field, 'not_found', `points to no record of ${targetModel.name}: ${id}`)
}
