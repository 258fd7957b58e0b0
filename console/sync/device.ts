import {
  type App,
  type Collection,
  type Conflict,
  connect,
  memoryStore,
  type Rejection,
} from 'outstation/client'
import { manualTransport } from 'outstation/client/manual'
import type { Row } from '../api/types'
import { plural } from '../ui/format'
import { Log, Observed } from './log'

export const NOTES = 'console/note'

type Mutation = Rejection['mutation']

export interface Question {
  conflict: Conflict
  answer(keepsMine: boolean): void
}

interface DeviceState {
  isOnline: boolean
  queue: { number: number; mutation: Mutation }[]
  confirmed: Row[]
  question?: Question
}

interface DeviceOptions {
  name: string
  key: string
  where: { createdBy: string }
  /** Gets a line for each HTTP request. */
  requests: Log
}

/** A real client of the SDK, with its queue and its store laid open. */
export class Device extends Observed<DeviceState> {
  readonly log = new Log()
  app!: App

  private constructor(readonly name: string) {
    super({ isOnline: true, queue: [], confirmed: [] })
  }

  static async open({ name, key, where, requests }: DeviceOptions): Promise<Device> {
    const device = new Device(name)
    device.app = await connect({
      url: location.origin,
      store: memoryStore(),
      apiKey: key,
      sync: { [NOTES]: { where } },
      onConflict: (conflict) => device.ask(conflict),
      fetch: loggingFetch(name, requests),
    })
    device.watch()
    return device
  }

  get notes(): Collection {
    return this.app.model(NOTES)
  }

  setOnline(isOnline: boolean): void {
    if (isOnline) this.app.resume()
    else this.app.pause()
    this.log.add(isOnline ? 'Back online' : 'Offline: writes wait in the queue')
    this.set({ ...this.value, isOnline })
  }

  /** A write that the device itself refuses never gets as far as the queue. */
  write(work: (notes: Collection) => Promise<unknown>): void {
    work(this.notes).catch((error: Error) =>
      this.log.add(`Refused on the device: ${error.message}`, 'bad'),
    )
  }

  private watch(): void {
    const look = (): void => void this.lookInside().catch(() => {})
    this.notes.live().subscribe(look)
    this.app.on('status', look)
    this.app.on('confirmed', ({ mutation }) =>
      this.log.add(`Confirmed: ${describeMutation(mutation)}`, 'good'),
    )
    this.app.on('rejected', ({ mutation, error }) => {
      this.log.add(`Rejected and undone: ${describeMutation(mutation)}. ${error.detail}`, 'bad')
    })
  }

  /** Rejects only once the client has been closed. */
  private async lookInside(): Promise<void> {
    const inside = manualTransport(this.app)
    const [queue, confirmed] = await Promise.all([inside.getQueue(), inside.getConfirmed(NOTES)])
    const before = this.value
    for (const { number, mutation } of queue) {
      if (!before.queue.some((old) => old.number === number))
        this.log.add(`Queued: ${describeMutation(mutation)}`)
    }
    const arrived = confirmed.filter(
      ({ id, _rev }) => !before.confirmed.some((old) => old.id === id && old._rev === _rev),
    )
    const gone = before.confirmed.filter(({ id }) => !confirmed.some((row) => row.id === id))
    if (arrived.length > 0) this.log.add(`Stored ${plural(arrived.length, 'note')} from the server`)
    if (gone.length > 0) this.log.add(`Dropped ${plural(gone.length, 'deleted note')}`)
    this.set({ ...before, queue, confirmed: confirmed.toSorted((a, b) => (a.id < b.id ? -1 : 1)) })
  }

  private ask(conflict: Conflict): Promise<Record<string, unknown>> {
    const { paths, mine } = conflict
    this.log.add(`Conflict: both sides changed ${paths.join(' and ')}`, 'warning')
    return new Promise((resolve) => {
      const answer = (keepsMine: boolean): void => {
        this.log.add(keepsMine ? 'Resolved: mine is written on top' : 'Resolved: theirs stands')
        this.set({ ...this.value, question: undefined })
        resolve(keepsMine ? Object.fromEntries(paths.map((path) => [path, mine[path]])) : {})
      }
      this.set({ ...this.value, question: { conflict, answer } })
    })
  }
}

export function describeMutation(mutation: Mutation): string {
  if (mutation.op !== 'create' && mutation.op !== 'update') return mutation.op
  return `${mutation.op} ${JSON.stringify(mutation.data)}`
}

function loggingFetch(device: string, requests: Log): typeof fetch {
  return async (address, init) => {
    const response = await fetch(address, init)
    const route = new URL(String(address)).pathname.split('/').at(-1)
    const sent =
      route === 'push'
        ? ` of ${plural(JSON.parse(String(init?.body)).mutations.length, 'write')}`
        : ''
    if (route !== 'me')
      requests.add(
        `${device}: ${route}${sent}, answered ${response.status}`,
        response.ok ? undefined : 'bad',
      )
    return response
  }
}
