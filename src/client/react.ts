import { useCallback, useEffect, useMemo, useState, useSyncExternalStore } from 'react'
import type { OutstationError } from '../model/errors.js'
import type { Identity } from '../model/protocol.js'
import type { App, LiveQuery, LiveState, Rejection, Status } from './types.js'

/** What `app.model(name)` and `app.remote(name)` return. */
interface Source<Query, Shape> {
  live(query?: Query): LiveQuery<Shape>
  isPending(id: string): boolean
}

type Client = Pick<App, 'identity' | 'status' | 'on' | 'rejected'>

export interface QueryResult<Shape>
  extends LiveState,
    Omit<LiveQuery<Shape>, 'subscribe' | 'state'> {
  readonly rows: readonly Shape[]
  /** The ids of the rows with a write that the server has not yet confirmed. */
  readonly pending: ReadonlySet<string>
}

export interface RecordResult<Shape> {
  /** `undefined` if there is none, or none yet while `loading`. */
  readonly record: Shape | undefined
  readonly loading: boolean
  readonly error: OutstationError | null
  readonly isPending: boolean
}

/** A live window. The query may be written inline: only a change of its contents starts a new one. */
export function useQuery<Query, Shape extends { id: string }>(
  collection: Source<Query, Shape>,
  query?: NoInfer<Query>,
): QueryResult<Shape> {
  const { subscribe, snapshot } = useMemo(
    () => follow(collection, collection.live(query)),
    [collection, JSON.stringify(query)],
  )
  return useSyncExternalStore(subscribe, snapshot, snapshot)
}

/** One record, live. Without an id there is no record, as for a reference that is not set. */
export function useRecord<Shape extends { id: string }>(
  collection: Source<{ where: { id: { $in: string[] } } }, Shape>,
  id: string | null | undefined,
): RecordResult<Shape> {
  const result = useQuery(collection, { where: { id: { $in: id ? [id] : [] } } })
  return useMemo(() => {
    const { rows, loading, error, pending } = result
    return { record: rows[0], loading, error, isPending: pending.size > 0 }
  }, [result])
}

export function useSyncStatus(app: Client): Status {
  const subscribe = useCallback((onChange: () => void) => app.on('status', onChange), [app])
  const snapshot = (): Status => app.status
  return useSyncExternalStore(subscribe, snapshot, snapshot)
}

/** Who is signed in. It follows other tabs too. */
export function useIdentity(app: Client): Identity | null {
  const subscribe = useCallback((onChange: () => void) => app.on('identity', onChange), [app])
  const snapshot = (): Identity | null => app.identity
  return useSyncExternalStore(subscribe, snapshot, snapshot)
}

const NO_REJECTIONS: readonly Rejection[] = []

/** What `app.rejected()` lists, kept current. */
export function useRejections(app: Client): readonly Rejection[] {
  const identity = useIdentity(app)
  const count = useSyncStatus(app).rejected
  const [loaded, setLoaded] = useState({ identity, rejections: NO_REJECTIONS })

  useEffect(() => {
    if (count === 0) return setLoaded({ identity, rejections: NO_REJECTIONS })
    let isCurrent = true
    const load = async (): Promise<void> => {
      // It fails only after a sign-out, which renders again anyway.
      const rejections = await app.rejected().catch(() => NO_REJECTIONS)
      if (isCurrent) setLoaded({ identity, rejections })
    }
    void load()
    // One may come as another goes, which leaves the count as it was.
    const stop = app.on('rejected', load)
    return () => {
      isCurrent = false
      stop()
    }
  }, [app, identity, count])

  return loaded.identity?.user.id === identity?.user.id ? loaded.rejections : NO_REJECTIONS
}

/** A live query in the form that `useSyncExternalStore` takes: one object for as long as nothing changes. */
function follow<Shape extends { id: string }>(
  collection: Source<never, Shape>,
  live: LiveQuery<Shape>,
): { subscribe(onChange: () => void): () => void; snapshot(): QueryResult<Shape> } {
  const moves = { more: () => live.more(), next: () => live.next(), prev: () => live.prev() }
  let result: QueryResult<Shape> | undefined
  const subscribe = (onChange: () => void): (() => void) =>
    live.subscribe((rows) => {
      const pending = new Set(rows.map(({ id }) => id).filter((id) => collection.isPending(id)))
      result = { rows, pending, ...live.state, ...moves }
      onChange()
    })
  return {
    subscribe,
    snapshot() {
      // The first render has the device's rows already, so no empty list flashes up.
      if (!result) subscribe(() => {})()
      return result as QueryResult<Shape>
    },
  }
}
