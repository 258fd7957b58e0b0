import { fieldError, OutstationError } from '../model/errors.js'
import { newId } from '../model/ids.js'
import { own } from '../model/json.js'
import type { Identity, Manifest, Mutation, PullResponse, Write } from '../model/protocol.js'
import type { ModelSpec, Row } from '../model/schema.js'
import type { Device } from './device.js'
import { Journal, type Receipts } from './journal.js'
import { bytesOf, type Entry, keyOf, PUSH_BYTES, preview, type Refusal, writesOf } from './queue.js'
import { changesIn, type RecordChanges, Records, type Touched, touchedBy } from './records.js'
import { settle } from './settle.js'
import { Signal } from './signals.js'
import { Spaces } from './spaces.js'
import type { News, StoreStep } from './store.js'

interface State {
  device: string
  /** The number of the last mutation that has left the queue. */
  settled: number
  cursor: string | null
  /** The server's, as of the cursor. */
  epoch?: string
  /** Set while only part of the first sync is stored. */
  isPartial?: boolean
}

/** The pages of one pull, which are applied together. */
export interface Step extends Pick<PullResponse, 'cursor' | 'more' | 'processed' | 'outcomes'> {
  epoch: string | undefined
  /** It comes from the app, so the server may have no receipt for what it confirms. */
  isManual?: boolean
  manifest: Manifest | undefined
  /** Whether `changes` take the place of all confirmed records. */
  replacesAll: boolean
  changes: RecordChanges
}

export interface ReplicaChange {
  /** `undefined` if any record may look different. */
  touched: Touched | undefined
  confirmed: readonly Pick<Entry, 'mutation'>[]
  refusals: readonly Refusal[]
}

/** What is stored along with the opening, in one step. */
interface NewSignIn {
  /** For a user who has none stored. Otherwise it changes only with a full sync. */
  manifest: Manifest
  remember: readonly StoreStep[]
}

const NO_CHANGE: ReplicaChange = { touched: new Map(), confirmed: [], refusals: [] }

function firstState(): State {
  return { device: newId(), settled: 0, cursor: null }
}

export function closedError(): OutstationError {
  return new OutstationError('unauthenticated', 'The client was closed or signed out')
}

/**
 * One user's data on this device. Each change is stored before it shows in memory, one change at a
 * time, so what the app has seen is always what a restart would find.
 */
export class Replica {
  readonly records = new Records((name) => this.familyOf(name))
  readonly changed = new Signal<ReplicaChange>()
  readonly queued = new Signal()
  readonly spaces: Spaces
  state = firstState()
  queue: Entry[] = []
  refusals: Refusal[] = []
  journal = new Journal()
  /**
   * New at each start. A store that was restored from a backup counts some numbers again, and under
   * the old id the server would skip those mutations as repeats. Tabs use the id of the newest, so
   * that their writes can be sent together.
   */
  #ownClient = newId()
  #manifest: Manifest | undefined
  readonly #author: { tenant: string; createdBy: string }
  #stopFollowing: (() => void) | undefined
  #isClosed = false

  private constructor(
    readonly device: Device,
    identity: Identity,
  ) {
    this.spaces = new Spaces(identity)
    this.#author = { tenant: identity.tenant.id, createdBy: identity.user.id }
  }

  static async open(device: Device, identity: Identity, signIn?: NewSignIn): Promise<Replica> {
    const replica = new Replica(device, identity)
    try {
      await device.inTurn(() => replica.#load())
      await device.inTurn(() => replica.#register(signIn))
    } catch (error) {
      replica.abandon()
      throw error
    }
    return replica
  }

  /** Whose mutations are being sent: the queue is worked off one client at a time. */
  get client(): string {
    return this.queue[0]?.client ?? this.#ownClient
  }

  /** True until the first sync has finished. */
  get isLoading(): boolean {
    return this.state.cursor === null || this.state.isPartial === true
  }

  findModel(name: string): ModelSpec | undefined {
    return this.#manifest && own(this.#manifest.models, name)
  }

  get models(): ModelSpec[] {
    return Object.values(this.#manifest?.models ?? {})
  }

  /** The versions that the device's records and queued writes are of. */
  get held(): Manifest['modules'] | undefined {
    return this.#manifest?.modules
  }

  /** The model and those that extend it. Each record is kept under its own. */
  familyOf(name: string): string[] {
    return [name, ...(this.findModel(name)?.extendedBy ?? [])]
  }

  model(name: string): ModelSpec {
    const model = this.findModel(name)
    if (!model) throw new OutstationError('not_found', `There is no model ${name}`)
    return model
  }

  /** The record after a write. Throws where the server would refuse it. */
  preview(write: Write, current: Row | undefined, at: string): Row | undefined {
    return preview(this.model(write.model), write, current, this.#author, at)
  }

  /** A write that no longer fits the record does nothing to it. Only the server can refuse it. */
  previewOrKeep(write: Write, current: Row | undefined, at: string): Row | undefined {
    try {
      return this.preview(write, current, at)
    } catch (error) {
      if (!(error instanceof OutstationError)) throw error
      return current && { ...current }
    }
  }

  /** As `Device.inTurn`, while this replica is open. */
  inTurn<Result>(task: () => Result | Promise<Result>): Promise<Result> {
    return this.device.inTurn(() => {
      if (this.#isClosed) throw closedError()
      return task()
    })
  }

  /**
   * Queues the mutation that `build` makes from the current records, and returns the record of
   * each of its writes. The refusal that it `replaces` is dropped in the same step.
   */
  enqueue(build: () => Mutation, replaces?: string): Promise<(Row | undefined)[]> {
    return this.inTurn(async () => {
      // Another tab may have dealt with it first.
      if (replaces) this.refusal(replaces)
      const mutation = build()
      if (bytesOf(mutation) > PUSH_BYTES) {
        throw fieldError('data', 'too_large', `is larger than ${PUSH_BYTES} bytes`, 'too_large')
      }
      const number = this.state.settled + this.queue.length + 1
      const entry: Entry = {
        client: this.#ownClient,
        number,
        at: new Date().toISOString(),
        mutation,
      }
      if (mutation.op === 'update' || mutation.op === 'delete') {
        entry.createdAt = this.records.confirmedCreation(mutation.model, mutation.id)
      }
      // A refused write is sent again even where the device does not hold its record.
      if (!replaces && mutation.op !== 'call' && mutation.op !== 'batch') {
        this.preview(mutation, this.records.get(mutation.model, mutation.id), entry.at)
      }

      const steps = [this.spaces.put('queue', number, entry)]
      await this.device.write(
        replaces ? [...steps, this.spaces.delete('refusals', replaces)] : steps,
      )
      this.queue.push(entry)
      if (replaces) this.refusals = this.refusals.filter(({ id }) => id !== replaces)
      const rows = this.#draft(entry)
      this.changed.emit({ ...NO_CHANGE, touched: touchedBy(writesOf(mutation)) })
      this.queued.emit()
      return rows
    })
  }

  /**
   * Stores the records and drops the confirmed entries at once, so that no edit flickers or counts
   * twice. `receipts` are for a step that begins a new epoch. Resolves with the state that it leaves.
   */
  apply(describe: () => Step, receipts?: Receipts): Promise<State> {
    return this.inTurn(async () => {
      const step = describe()
      const { manifest, replacesAll, changes, cursor, epoch } = step
      const settled = settle(this.queue, step, (name) => this.findModel(name))
      const { queue, rebased, confirmed } = settled
      const done = this.queue.slice(0, this.queue.length - queue.length)
      const wasLoading = this.isLoading
      const isSame = cursor === this.state.cursor && changes.size + done.length === 0
      if (isSame && !manifest) return this.state

      const checked = receipts && this.journal.compareWith(receipts)
      const journal = (checked?.kept ?? this.journal).with(step.isManual ? [] : confirmed)
      const refusals = [...(checked?.lost ?? []), ...settled.refusals]
      const state: State = {
        device: this.state.device,
        settled: this.state.settled + done.length,
        cursor,
        epoch,
        isPartial: step.more,
      }
      await this.device.write([
        this.spaces.put('state', 'state', state),
        ...this.#recordSteps(step),
        ...done.map(({ number }) => this.spaces.delete('queue', number)),
        ...rebased.map((entry) => this.spaces.put('queue', entry.number, entry)),
        ...refusals.map((refusal) => this.spaces.put('refusals', refusal.id, refusal)),
        ...journal.stepsFrom(this.journal, this.spaces),
      ])

      if (replacesAll) this.records.clearConfirmed()
      this.records.confirmAll(changes)
      this.#manifest = manifest ?? this.#manifest
      this.state = state
      const drafted = this.queue.flatMap(({ mutation }) => writesOf(mutation))
      this.queue = queue
      this.journal = journal
      this.refusals = [...this.refusals, ...refusals]
      this.#replay()
      const changesAll = manifest !== undefined || wasLoading !== this.isLoading
      const touched = changesAll ? undefined : touchedBy(drafted, changes)
      this.changed.emit({ touched, confirmed, refusals })
      return state
    })
  }

  refusal(id: string): Refusal {
    const refusal = this.refusals.find((kept) => kept.id === id)
    if (!refusal) throw new OutstationError('not_found', `There is no rejected write ${id}`)
    return refusal
  }

  hasClash(id: string): boolean {
    return this.refusals.some((kept) => kept.id === id && kept.clash)
  }

  dismiss(id: string): Promise<void> {
    return this.inTurn(async () => {
      const dismissed = this.refusal(id)
      await this.device.write([this.spaces.delete('refusals', id)])
      this.refusals = this.refusals.filter((refusal) => refusal !== dismissed)
      this.changed.emit(NO_CHANGE)
    })
  }

  /** Turns a clash that could not be resolved into an ordinary rejection. */
  giveUp({ clash: _, ...refusal }: Refusal): Promise<void> {
    return this.inTurn(async () => {
      if (!this.hasClash(refusal.id)) return
      await this.device.write([this.spaces.put('refusals', refusal.id, refusal)])
      this.refusals = this.refusals.map((kept) => (kept.id === refusal.id ? refusal : kept))
      this.changed.emit({ ...NO_CHANGE, refusals: [refusal] })
    })
  }

  /** Ends this replica after its last write, which `finalSteps` gives. If that throws, it stays open. */
  close(finalSteps: () => Promise<StoreStep[]> = async () => []): Promise<void> {
    return this.device.inTurn(async () => {
      const steps = this.#isClosed ? [] : await finalSteps()
      if (steps.length > 0) await this.device.write(steps)
      this.abandon()
    })
  }

  /** Ends this replica at once: the tasks that wait for their turn fail. */
  abandon(): void {
    this.#isClosed = true
    this.#stopFollowing?.()
  }

  #recordSteps({ manifest, replacesAll, changes }: Step): StoreStep[] {
    const steps: StoreStep[] = []
    if (manifest) steps.push(this.spaces.put('manifest', 'manifest', manifest))
    if (replacesAll) steps.push(this.spaces.clear('records'))
    for (const [model, rows] of changes) {
      for (const [id, row] of rows) {
        const key = keyOf({ model, id })
        steps.push(row ? this.spaces.put('records', key, row) : this.spaces.delete('records', key))
      }
    }
    return steps
  }

  async #load(): Promise<void> {
    const { device, spaces } = this
    this.#absorb(await spaces.readAll(device))
    this.#stopFollowing = device.news.listen((news) => spaces.concern(news) && this.#absorb(news))
  }

  /** In a shared store, this write also takes in whatever changed during the loading. */
  async #register(signIn: NewSignIn | undefined): Promise<void> {
    const { device, spaces } = this
    const client = newId()
    const steps = [...(signIn?.remember ?? [])]
    if (device.tabs) steps.push(spaces.put('client', 'client', client))
    if (!this.#manifest && signIn) {
      steps.push(
        spaces.put('state', 'state', this.state),
        spaces.put('manifest', 'manifest', signIn.manifest),
      )
    }
    if (steps.length > 0) await device.write(steps)
    this.#ownClient = client
    this.#manifest ??= signIn?.manifest
  }

  /** Takes in what is stored already: at the start, and after another tab's writes. */
  #absorb(news: News): void {
    const { spaces, records, state, queue, refusals, isLoading } = this
    const [stored] = spaces.newsOf<State>(news, 'state').values
    const [manifest] = spaces.newsOf<Manifest>(news, 'manifest').values
    const [client] = spaces.newsOf<string>(news, 'client').values
    const changes = changesIn(spaces.newsOf(news, 'records'))

    if (news.isWhole) records.clearConfirmed()
    records.confirmAll(changes)
    // A pull under way can tell by the identity of the state whether it has been overtaken.
    if (stored && JSON.stringify(stored) !== JSON.stringify(state)) this.state = stored
    if (!stored && news.isWhole) this.state = firstState()
    if (manifest || news.isWhole) this.#manifest = manifest
    this.#ownClient = client ?? this.#ownClient
    this.queue = spaces.updated(news, 'queue', queue, ({ number }) => number)
    this.refusals = spaces.updated(news, 'refusals', refusals, ({ id }) => id)
    this.journal = new Journal(
      spaces.updated(news, 'journal', this.journal.entries, ({ number }) => number),
    )

    // The queue changes only at its end, unless the state changes with it.
    const added = this.queue.filter(({ number }) => number > state.settled + queue.length)
    if (stored || news.isWhole) this.#replay()
    else for (const entry of added) this.#draft(entry)
    const drafted = [...(stored ? queue : []), ...added].flatMap(({ mutation }) =>
      writesOf(mutation),
    )
    const changesAll = news.isWhole || manifest !== undefined || isLoading !== this.isLoading
    // A clash that has become a rejection counts as new.
    const stageOf = ({ id, clash }: Refusal): string => `${id} ${clash !== undefined}`
    const known = new Set(refusals.map(stageOf))
    this.changed.emit({
      touched: changesAll ? undefined : touchedBy(drafted, changes),
      confirmed: this.journal.entries.filter(({ number }) => number > state.settled),
      refusals: this.refusals.filter((refusal) => !known.has(stageOf(refusal))),
    })
    if (added.length > 0) this.queued.emit()
  }

  #replay(): void {
    this.records.clearDrafts()
    for (const entry of this.queue) this.#draft(entry)
  }

  /** Returns each record as its write leaves it. */
  #draft({ mutation, at }: Entry): (Row | undefined)[] {
    return writesOf(mutation).map((write) => {
      const row = this.previewOrKeep(write, this.records.get(write.model, write.id), at)
      this.records.draft(write, row)
      return row
    })
  }
}
