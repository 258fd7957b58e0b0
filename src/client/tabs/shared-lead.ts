import { fromProblem, type OutstationError, toProblem } from '../../model/errors.js'
import { newId } from '../../model/ids.js'
import type { Device } from '../device.js'
import type { News } from '../store.js'
import type { Connection } from '../syncer.js'
import type { TabChannel } from './channel.js'
import { type Duties, type Lead, pausedError, type Task } from './lead.js'
import { watchPage } from './page.js'

const SPACE = 'lead'
const PING_INTERVAL = 2000
/** Counted, not timed: after a sleep of the whole machine the leader gets its chance to answer. */
const PINGS_UNANSWERED = 2

interface Request {
  task: Task
  resolve(): void
  reject(error: unknown): void
}

/**
 * A tab takes the lead by writing a new term into the store. The tab that led before cannot write
 * again without reading that first, so not even one that was frozen can act as leader afterwards.
 */
export class SharedLead implements Lead {
  /** The latest that this tab knows of. */
  #term: string | undefined
  #ownTerm: string | undefined
  /** What `stop` undoes. Set while running. */
  #cleanUps: (() => void)[] | undefined
  #unanswered = 0
  #connection: Connection = { online: false, lastError: null, progress: null }
  /** By the id of their latest attempt. */
  readonly #requests = new Map<string, Request>()
  readonly #device: Device
  readonly #tabs: TabChannel
  readonly #duties: Duties

  constructor(device: Device, tabs: TabChannel, duties: Duties) {
    this.#device = device
    this.#tabs = tabs
    this.#duties = duties
  }

  get isFollowing(): boolean {
    return this.#cleanUps !== undefined && !this.#isLeading
  }

  /** The tab that the user has just opened or turned to leads, so its questions are seen. */
  start(): void {
    this.#cleanUps ??= this.#listen()
    if (this.#isLeading) this.#duties.begin()
    else this.#claim()
  }

  stop(): void {
    this.#resign()
    for (const cleanUp of this.#cleanUps ?? []) cleanUp()
    this.#cleanUps = undefined
    this.#enter(undefined)
    this.#rejectAll(pausedError())
  }

  run(task: Task): Promise<void> {
    if (!this.#cleanUps) return Promise.reject(pausedError())
    return new Promise((resolve, reject) => this.#attempt({ task, resolve, reject }))
  }

  share(changes: Partial<Connection>): void {
    this.#connection = { ...this.#connection, ...changes }
    if (!this.#ownTerm) return
    const { online, progress, lastError } = this.#connection
    const problem = lastError && toProblem(lastError)
    this.#tabs.post('connection', { term: this.#ownTerm, online, progress, lastError: problem })
  }

  get #isLeading(): boolean {
    return this.#ownTerm !== undefined
  }

  #listen(): (() => void)[] {
    const device = this.#device
    const tabs = this.#tabs
    const timer = setInterval(() => this.#checkOnLeader(), PING_INTERVAL)
    return [
      () => clearInterval(timer),
      watchPage({ onFront: () => this.#claim(), onSuspend: () => this.#resign() }),
      device.news.listen((news) => this.#readTerm(news)),
      tabs.on('ping', ({ term }) => term === this.#ownTerm && this.share({})),
      tabs.on('resign', ({ term }) => this.#claim(term)),
      tabs.on('connection', ({ term, online, progress, lastError }) => {
        if (term !== this.#term) return
        this.#unanswered = 0
        this.#duties.show({ online, progress, lastError: lastError && fromProblem(lastError) })
      }),
      tabs.on('request', ({ term, id, task }) => this.#serve(term, id, task)),
      tabs.on('answer', ({ id, problem }) => {
        if (!this.#requests.has(id)) return
        const outcome = device.catchUp().then(() => problem && Promise.reject(fromProblem(problem)))
        this.#settle(id, outcome)
      }),
    ]
  }

  /** With `from`, only if that term still lasts: of the tabs that want to end it, one does. */
  #claim(from?: string): void {
    const device = this.#device
    const cleanUps = this.#cleanUps
    const takeOver = async (): Promise<void> => {
      if (this.#cleanUps !== cleanUps || this.#isLeading || (from && from !== this.#term)) return
      const term = newId()
      await device.write([{ op: 'put', space: SPACE, key: 'term', value: term }])
      if (this.#cleanUps === cleanUps) this.#enter(term, { isOwn: true })
      else this.#tabs.post('resign', { term })
    }
    device
      .catchUp()
      .then(() => device.inTurn(takeOver))
      .catch((lastError: OutstationError) => {
        if (this.#cleanUps !== cleanUps) return
        this.#duties.show({ online: false, lastError })
        this.#rejectAll(lastError)
      })
  }

  /** Only an offer: if no other tab takes it up, this one goes on when it wakes. */
  #resign(): void {
    if (this.#ownTerm) this.#tabs.post('resign', { term: this.#ownTerm })
  }

  #checkOnLeader(): void {
    // A tab may have died between a write and telling of it.
    this.#device.catchUp().catch(() => {})
    if (this.#isLeading) return
    if (!this.#term || this.#unanswered++ >= PINGS_UNANSWERED) this.#claim(this.#term)
    else this.#tabs.post('ping', { term: this.#term })
  }

  #readTerm({ spaces }: News): void {
    const [term] = (spaces.get(SPACE)?.values ?? []) as string[]
    if (!term || term === this.#term) return
    this.#enter(term)
    this.#tabs.post('ping', { term })
  }

  #enter(term: string | undefined, { isOwn = false } = {}): void {
    const wasLeading = this.#isLeading
    this.#term = term
    this.#ownTerm = isOwn ? term : undefined
    this.#unanswered = 0
    if (isOwn) this.#duties.begin()
    else if (wasLeading) this.#duties.end()

    // Every task can be done twice, so what the last leader left open simply goes to the next.
    const open = [...this.#requests.values()]
    this.#requests.clear()
    for (const request of open) this.#attempt(request)
  }

  #attempt(request: Request): void {
    const id = newId()
    this.#requests.set(id, request)
    if (this.#isLeading) this.#settle(id, this.#perform(request.task))
    else if (this.#term) this.#tabs.post('request', { term: this.#term, id, task: request.task })
  }

  async #perform(task: Task): Promise<void> {
    await this.#device.catchUp()
    await this.#duties.perform(task)
  }

  async #serve(term: string, id: string, task: Task): Promise<void> {
    // Another tab may read this one's term before the turn that wrote it has ended.
    await this.#device.inTurn(() => {})
    if (term !== this.#ownTerm) return
    const problem = await this.#perform(task).then(() => undefined, toProblem)
    if (term === this.#ownTerm) this.#tabs.post('answer', { id, problem })
  }

  /** An attempt that has been replaced meanwhile settles nothing. */
  #settle(id: string, outcome: Promise<unknown>): void {
    outcome
      .then(
        () => this.#requests.get(id)?.resolve(),
        (error: unknown) => this.#requests.get(id)?.reject(error),
      )
      .then(() => this.#requests.delete(id))
  }

  #rejectAll(error: OutstationError): void {
    for (const { reject } of this.#requests.values()) reject(error)
    this.#requests.clear()
  }
}
