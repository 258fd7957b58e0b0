import { viewOf } from '../../access/view.js'
import { fieldError } from '../../model/errors.js'
import { own } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import { isReference, type Row, referencedIds } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { LiveModel } from '../live.js'
import { getRecords } from './read.js'

/** The references to follow from one model, by field. */
export type Expansion = Map<string, { model: LiveModel; further: Expansion }>

/** Reads paths such as `site` and `site.owner`. */
export function parseExpansion(call: Call, model: LiveModel, paths: readonly string[]): Expansion {
  if (paths.length > LIMITS.expansions) {
    throw fieldError('expand', 'too_large', `has more than ${LIMITS.expansions} paths`)
  }
  const root: Expansion = new Map()
  for (const path of paths) {
    const names = path.split('.')
    if (names.length > LIMITS.referenceHops) {
      throw fieldError(path, 'path', `follows more than ${LIMITS.referenceHops} references`)
    }
    let step = { model, further: root }
    for (const name of names) {
      const field = own(viewOf(call.principal, step.model).spec.fields, name)
      if (!field || !isReference(field)) {
        throw fieldError(path, 'unknown_field', `is not a reference of ${step.model.name}`)
      }
      const target = step.model.targets[name] as LiveModel
      step = entryOf(step.further, name, () => ({ model: target, further: new Map() }))
    }
  }
  return root
}

/** Replaces ids with their records. One that the caller cannot read is `null`, or left out of a list. */
export async function expandRecords(
  call: Call,
  rows: Row[],
  expansion: Expansion,
  left = { records: LIMITS.expandedRecords as number, size: 4 * LIMITS.pageSize },
): Promise<void> {
  const checkLeft = (): void => {
    if (left.records >= 0 && left.size >= 0) return
    throw fieldError('expand', 'too_large', 'brings in too many records; lower the limit')
  }
  for (const [name, { model, further }] of expansion) {
    const ids = rows.flatMap((row) => referencedIds(row[name]))
    left.records -= ids.length
    checkLeft()
    const found = await getRecords(call, model, [...new Set(ids)])

    // A record is copied for each place that it appears in, so that every copy is counted.
    const copies: Row[] = []
    const copyOf = (id: string): Row[] => {
      if (!found.has(id)) return []
      const json = JSON.stringify(found.get(id))
      left.size -= json.length
      checkLeft()
      copies.push(JSON.parse(json))
      return copies.slice(-1)
    }
    for (const row of rows) {
      const value = row[name]
      if (Array.isArray(value)) row[name] = referencedIds(value).flatMap(copyOf)
      else if (typeof value === 'string') row[name] = copyOf(value)[0] ?? null
    }
    await expandRecords(call, copies, further, left)
  }
}
