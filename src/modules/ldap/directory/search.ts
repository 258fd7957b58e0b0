import type { Attribute } from 'ldapts'
import type { Connection, Request } from './connection.js'
import { Entry } from './entry.js'
import { DirectoryError, RESULT } from './errors.js'
import { ANY_ENTRY } from './filters.js'

const MOST_ENTRIES = 1_000_000
/** A server that keeps promising more without sending any is at fault. */
const MOST_EMPTY_PAGES = 1000

/** Active Directory sends a long list in parts: `member;range=0-1499`, up to `member;range=3000-*`. */
const RANGE = /^(.+);range=(\d+)-(\d+|\*)$/i

export interface Found {
  entries: Entry[]
  /** Each is a list of URLs, any of which leads to further entries. */
  references: string[][]
}

interface Reading {
  pageSize: number
  referredTo?: string
  signal?: AbortSignal
}

/** Where the rest of an attribute's values begins. */
interface Rest {
  entry: Entry
  name: string
  from: number
}

/** All that one server has for a request: every page, and every range of every attribute. */
export async function searchWhole(
  connection: Connection,
  request: Request,
  { pageSize, referredTo, signal }: Reading,
): Promise<Found> {
  const found: Found = { entries: [], references: [] }
  const unfinished: Rest[] = []
  let cookie: Buffer | undefined
  let emptyPages = 0
  do {
    signal?.throwIfAborted()
    const page = request.limit === undefined ? { size: pageSize, cookie } : undefined
    const answer = await connection.search({ ...request, page })
    for (const { name, attributes } of answer.searchEntries) {
      const entry = new Entry(name, referredTo)
      found.entries.push(entry)
      for (const attribute of attributes) {
        const rest = addValues(entry, attribute)
        if (rest) unfinished.push(rest)
      }
    }
    for (const { uris } of answer.searchReferences) found.references.push(uris)
    emptyPages = answer.searchEntries.length === 0 ? emptyPages + 1 : 0
    if (found.entries.length > MOST_ENTRIES || emptyPages > MOST_EMPTY_PAGES) {
      const message = `Cannot search ${request.base}: it has more than ${MOST_ENTRIES} entries, or no end`
      throw new DirectoryError(message, RESULT.sizeLimitExceeded)
    }
    cookie = answer.cookie
  } while (cookie)
  for (const rest of unfinished) await readRest(connection, rest)
  return found
}

function addValues(entry: Entry, attribute: Attribute): Rest | undefined {
  const [, name = attribute.type, , last = '*'] = RANGE.exec(attribute.type) ?? []
  entry.add(name, attribute)
  return last === '*' ? undefined : { entry, name, from: Number(last) + 1 }
}

async function readRest(connection: Connection, first: Rest): Promise<void> {
  let rest: Rest | undefined = first
  while (rest) rest = await readRange(connection, rest)
}

async function readRange(
  connection: Connection,
  { entry, name, from }: Rest,
): Promise<Rest | undefined> {
  const attributes = [`${name};range=${from}-*`]
  const request = { base: entry.dn, scope: 'base', filter: ANY_ENTRY, attributes } as const
  const [answer] = (await connection.search(request)).searchEntries
  const part = answer?.attributes.find(({ type }) => RANGE.exec(type)?.[2] === String(from))
  const rest = part && addValues(entry, part)
  if (part && (!rest || rest.from > from)) return rest
  throw new DirectoryError(
    `Cannot read ${name} of ${entry.dn}: its values end at ${from} without a last range`,
  )
}
