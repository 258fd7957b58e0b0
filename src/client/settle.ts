import { applyEdits } from '../model/apply.js'
import { isInvalid } from '../model/errors.js'
import { newId } from '../model/ids.js'
import { type JsonObject, own, valueAt } from '../model/json.js'
import type { Clash, Outcome, PushResponse, Write } from '../model/protocol.js'
import type { ModelLookup, ModelSpec } from '../model/schema.js'
import { overlaps, parseUpdate } from '../model/update.js'
import { type Entry, type Refusal, type UpdateWrite, withUpdate, writesOf } from './queue.js'

export interface Settlement {
  /** What is left of the queue. */
  queue: Entry[]
  /** Those of its entries whose base has changed. */
  rebased: Entry[]
  /** The entries, as far as the server applied them. */
  confirmed: Entry[]
  refusals: Refusal[]
}

type ClashingPart = Refusal & { mutation: UpdateWrite; clash: Clash }

/** Takes the processed entries off the queue, keeping whatever of them the server did not apply. */
export function settle(
  queue: readonly Entry[],
  receipt: Pick<PushResponse, 'processed' | 'outcomes'>,
  findModel: ModelLookup,
): Settlement {
  // The receipt is that of the first entry's client, who may have gone on in a copy of this store.
  const ownEntries = queue.filter(({ client }) => client === queue[0]?.client)
  const processed = Math.min(receipt.processed, ownEntries.at(-1)?.number ?? 0)
  const outcomes = receipt.outcomes.filter(({ number }) => number <= processed)
  const entries = [...queue]
  const refusals: Refusal[] = []
  for (const { number, error, clash } of outcomes) {
    const index = entries.findIndex((entry) => entry.number === number)
    const mutation = entries[index]?.mutation
    if (mutation && error) {
      refusals.push({ id: newId(), mutation, error })
    } else if (mutation?.op === 'update' && clash) {
      const paths = clash.paths.filter((path) => !handOver(entries, index, path, outcomes))
      const part = clashingPart(mutation, { ...clash, paths })
      const model = findModel(mutation.model)
      for (const later of laterEdits(laterEntries(entries, index, outcomes), paths)) {
        if (model) foldIn(model, part, later)
      }
      if (paths.length > 0) refusals.push(part)
    }
  }
  const left = entries.filter(({ number }) => number > processed)
  const unchanged = new Set(queue)
  const outcomeOf = new Map(outcomes.map((outcome) => [outcome.number, outcome]))
  return {
    queue: left,
    rebased: left.filter((entry) => !unchanged.has(entry)),
    confirmed: entries
      .filter(({ number }) => number <= processed)
      .flatMap((entry) => appliedPart(entry, outcomeOf.get(entry.number)) ?? []),
    refusals,
  }
}

function appliedPart(entry: Entry, outcome: Outcome | undefined): Entry | undefined {
  const { mutation } = entry
  if (outcome?.error) return undefined
  if (!outcome?.clash || mutation.op !== 'update') return entry
  const { paths } = outcome.clash
  const rest = (values: object): JsonObject =>
    Object.fromEntries(Object.entries(values).filter(([path]) => !paths.includes(path)))
  const { $unset, ...data } = rest(mutation.data)
  const unset = rest(($unset ?? {}) as JsonObject)
  if (Object.keys(unset).length > 0) data.$unset = unset
  return Object.keys(data).length > 0 ? { ...entry, mutation: { ...mutation, data } } : undefined
}

interface LaterEntry {
  place: number
  entry: Entry
  /** Its updates of the record in question. */
  updates: UpdateWrite[]
}

/** The entries that follow an update, touch the same record and have not been refused. */
function laterEntries(
  entries: readonly Entry[],
  index: number,
  outcomes: readonly Outcome[],
): LaterEntry[] {
  const { model, id } = (entries[index] as Entry).mutation as UpdateWrite
  const isSameRecord = (write: Write): write is UpdateWrite =>
    write.op === 'update' && write.model === model && write.id === id
  return entries.flatMap((entry, place) => {
    const updates = place > index ? writesOf(entry.mutation).filter(isSameRecord) : []
    if (updates.length === 0) return []
    const wasRefused = outcomes.some(({ number, error }) => number === entry.number && error)
    return wasRefused ? [] : [{ place, entry, updates }]
  })
}

/** What later entries do to the record. A batch that sets one of `paths` will clash itself. */
function laterEdits(later: readonly LaterEntry[], paths: readonly string[]): UpdateWrite[] {
  const setsPath = ({ base }: UpdateWrite): boolean =>
    Object.keys(base.values).some((set) => paths.some((path) => overlaps(set, path)))
  return later.flatMap(({ entry, updates }) =>
    entry.mutation.op === 'batch' && updates.some(setsPath) ? [] : updates,
  )
}

/**
 * Where the user set the same path again later, that write takes over the clash, and with it the
 * value that they first saw. The resolver is then asked once, about their final value.
 */
function handOver(
  entries: Entry[],
  index: number,
  path: string,
  outcomes: readonly Outcome[],
): boolean {
  const { base } = (entries[index] as Entry).mutation as UpdateWrite
  for (const { place, entry } of laterEntries(entries, index, outcomes)) {
    const update = entry.mutation
    if (update.op !== 'update' || !Object.hasOwn(update.base.values, path)) continue
    const values = { ...update.base.values, [path]: base.values[path] ?? null }
    const mutation = { ...update, base: { ...update.base, values } }
    entries[place] = { ...entry, mutation }
    return true
  }
  return false
}

/** The resolver's answer lands after `later`, so the user's value must include what `later` did to it. */
function foldIn(model: ModelSpec, { mutation, clash }: ClashingPart, later: UpdateWrite): void {
  try {
    const mine = withUpdate(model, clash.theirs, mutation.data)
    for (const path of clash.paths.filter((path) => Object.hasOwn(mutation.data, path))) {
      const edits = parseUpdate(model, later.data).filter((edit) => overlaps(edit.path, path))
      const [name = '', ...inside] = path.split('.')
      if (edits.length > 0) mutation.data[path] = valueAt(applyEdits(mine, edits)[name], inside)
    }
  } catch (error) {
    // An edit that does not fit the user's value has done nothing to it.
    if (!isInvalid(error)) throw error
  }
}

function clashingPart(update: UpdateWrite, clash: Clash): ClashingPart {
  const data: JsonObject = {}
  const unset: JsonObject = {}
  for (const path of clash.paths) {
    const value = own(update.data, path)
    if (value === undefined) unset[path] = true
    else data[path] = value
  }
  if (Object.keys(unset).length > 0) data.$unset = unset
  const detail = `${clash.paths.join(', ')} was changed by someone else first`
  return {
    id: newId(),
    mutation: { ...update, data },
    error: { status: 409, code: 'conflict', detail },
    clash,
  }
}
