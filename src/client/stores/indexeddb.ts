import { entryOf } from '../../model/memo.js'
import {
  BULK,
  type ClientStore,
  type News,
  type OpenStore,
  Outdated,
  type SpaceNews,
  type StoreStep,
} from '../store.js'

const LAYOUT_VERSION = 1
/** Values are under `[space, key]`, and the log is under the numbers of its revisions. */
const ENTRIES = 'entries'
/** A tab that is further behind reads the whole store again. */
const REVISIONS_LOGGED = 32

type Place = [space: string, key: string]

interface LogEntry {
  revision: number
  /** What the write touched; `null` if it cleared a space. */
  places: Place[] | null
}

/** Keeps the client's data in the browser's IndexedDB database of this name, which tabs share. */
export function indexedDbStore(name: string): ClientStore {
  return {
    async open() {
      const opening = indexedDB.open(name, LAYOUT_VERSION)
      opening.onupgradeneeded = () => opening.result.createObjectStore(ENTRIES)
      const database = await resultOf(opening)
      // Lets a later release in another tab upgrade the database.
      database.onversionchange = () => database.close()
      const revisions = await resultOf(entriesOf(database).getAllKeys(logAfter(0)))
      return openAt(database, (revisions.at(-1) ?? 0) as number)
    },
  }
}

/** `known` is the last revision that this tab has written or caught up with. */
function openAt(database: IDBDatabase, known: number): OpenStore {
  return {
    read: (space) => resultOf(entriesOf(database).getAll(rangeOf(space))),

    async write(steps) {
      await transact(database, async (entries) => {
        if ((await resultOf(entries.count(logAfter(known)))) > 0) throw new Outdated()
        for (const step of steps) apply(entries, step)
        log(entries, known + 1, steps)
      })
      known++
    },

    close: async () => database.close(),

    sharing: {
      channel: `outstation ${database.name}`,
      async catchUp() {
        const entries = entriesOf(database)
        const missed: LogEntry[] = await resultOf(entries.getAll(logAfter(known)))
        const last = missed.at(-1)
        if (!last) return undefined
        const isComplete = missed[0]?.revision === known + 1 && missed.every(({ places }) => places)
        // A bulk space's value with no key is a chunk of a file.
        const places = missed
          .flatMap((entry) => entry.places ?? [])
          .filter(([space, key]) => key || space[0] !== BULK)
        const news = await (isComplete ? readPlaces(entries, places) : readAll(entries))
        known = last.revision
        return news
      },
    },
  }
}

function apply(entries: IDBObjectStore, step: StoreStep): void {
  if (step.op === 'put') entries.put(step.value, [step.space, step.key])
  else entries.delete(step.op === 'delete' ? [step.space, step.key] : rangeOf(step.space))
}

/** A write that clears a space empties the log too, so that signing out leaves not even an id. */
function log(entries: IDBObjectStore, revision: number, steps: readonly StoreStep[]): void {
  const touched = steps.flatMap((step): Place[] =>
    step.op === 'clear' ? [] : [[step.space, step.key]],
  )
  const places = touched.length === steps.length ? touched : null
  entries.delete(IDBKeyRange.upperBound(places ? revision - REVISIONS_LOGGED : revision))
  entries.put({ revision, places } satisfies LogEntry, revision)
}

async function readPlaces(entries: IDBObjectStore, touched: readonly Place[]): Promise<News> {
  const places = [...new Map(touched.map((place) => [JSON.stringify(place), place])).values()]
  const values = await Promise.all(places.map((place) => resultOf(entries.get(place))))
  return { isWhole: false, spaces: bySpace(places, values) }
}

async function readAll(entries: IDBObjectStore): Promise<News> {
  // Arrays sort after every other kind of key, and bulk spaces after all others.
  const everything = IDBKeyRange.bound([], [BULK])
  const [places, values] = await Promise.all([
    resultOf(entries.getAllKeys(everything)),
    resultOf(entries.getAll(everything)),
  ])
  return { isWhole: true, spaces: bySpace(places as Place[], values) }
}

function bySpace(places: readonly Place[], values: readonly unknown[]): News['spaces'] {
  const spaces = new Map<string, SpaceNews>()
  for (const [index, [space, key]] of places.entries()) {
    const news = entryOf(spaces, space, () => ({ values: [], deletedKeys: [] }))
    if (values[index] === undefined) news.deletedKeys.push(key)
    else news.values.push(values[index])
  }
  return spaces
}

/** An array sorts after every string, so this spans all of a space's keys. */
function rangeOf(space: string): IDBKeyRange {
  return IDBKeyRange.bound([space], [space, []])
}

function logAfter(revision: number): IDBKeyRange {
  return IDBKeyRange.bound(revision, Number.POSITIVE_INFINITY, true)
}

/** In a new transaction that only reads. */
function entriesOf(database: IDBDatabase): IDBObjectStore {
  return database.transaction(ENTRIES).objectStore(ENTRIES)
}

function resultOf<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })
}

function transact(
  database: IDBDatabase,
  work: (entries: IDBObjectStore) => Promise<void>,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(ENTRIES, 'readwrite', { durability: 'strict' })
    transaction.oncomplete = () => resolve()
    transaction.onabort = () => reject(transaction.error)
    work(transaction.objectStore(ENTRIES))
      // From here on it needs nothing of this tab, which may be frozen without holding up others.
      .then(() => transaction.commit())
      .catch((error: unknown) => {
        reject(error)
        if (!transaction.error) transaction.abort()
      })
  })
}
