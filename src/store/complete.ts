import type { JsonObject } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import { type Row, referencedIds } from '../model/schema.js'
import { familyOf, type Table } from './table.js'

// What follows from a write for the fields that its version of the model does not have.

/** A `refs` column, and the `ref` column that is either empty or its first item. */
interface Twins {
  single: string
  list: string
}

interface Consequences {
  defaults: { name: string; value: JsonObject[string]; models: readonly string[] | undefined }[]
  twins: Twins[]
}

const byTable = new WeakMap<Table, Consequences>()

function consequencesOf(table: Table): Consequences {
  return entryOf(byTable, table, () => {
    const found: Consequences = { defaults: [], twins: [] }
    for (const [name, { kind, to, twin, of, default: value }] of Object.entries(table.fields)) {
      if (value !== undefined)
        found.defaults.push({ name, value, models: of ? familyOf(table, of) : undefined })
      if (!twin || !to || table.fields[twin]?.to !== to) continue
      found.twins.push(kind === 'ref' ? { single: name, list: twin } : { single: twin, list: name })
    }
    return found
  })
}

/** A new record with the defaults and twins that it lacks. It is `row` itself if that is none. */
export function completeRow(table: Table, row: Row): Row {
  let whole = completeChanges(table, null, row)
  for (const { name, value, models } of consequencesOf(table).defaults) {
    if (whole[name] !== undefined || (models && !models.includes(row._model))) continue
    whole = { ...whole, [name]: value }
  }
  return whole
}

/** `changes`, and the other twin wherever they set only one. */
export function completeChanges<Changes extends JsonObject>(
  table: Table,
  before: Row | null,
  changes: Changes,
): Changes {
  let whole = changes
  for (const { single, list } of consequencesOf(table).twins) {
    if (single in changes === list in changes) continue
    const [first] = referencedIds(before?.[single])
    const items = referencedIds(before?.[list])
    const followed =
      single in changes
        ? { [list]: listAfter(first, items, referencedIds(changes[single])) }
        : { [single]: firstAfter(first, items, referencedIds(changes[list])) }
    whole = { ...whole, ...followed }
  }
  return whole
}

/** Setting or clearing the `ref` touches the list's first place and no other. */
function listAfter(first: string | undefined, items: string[], replacement: string[]): string[] {
  return [...new Set([...replacement, ...items.filter((id) => id !== first)])]
}

/** A first place that was emptied stays empty: the items behind it do not move up into the `ref`. */
function firstAfter(first: string | undefined, before: string[], after: string[]): string | null {
  const [leading] = after
  if (leading === undefined) return null
  const hasMovedUp = before.includes(leading) && !after.includes(first ?? '')
  return hasMovedUp ? null : leading
}
