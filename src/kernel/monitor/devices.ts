import { BoundedMap } from '../../model/memo.js'
import type { Call } from '../call.js'

/** The device that has been silent longest makes room for a new one. */
const MOST_DEVICES = 20_000
/** A client without a socket polls every 5 seconds, and tries again within 30 after a failure. */
const CONNECTED_MILLISECONDS = 35_000
const LONGEST_DETAIL = 300

export interface DeviceRejection {
  at: string
  /** Such as `fieldwork/job.update`. */
  operation: string
  code: string
  detail: string
}

/** What this node has seen of one device of one user. */
export class DeviceState {
  seenAt = Date.now()
  session: string | undefined
  /** How many models it keeps. */
  models = 0
  lastRejection: DeviceRejection | null = null
  /** When it last lacked nothing. */
  private currentAt: number | undefined
  private waits = 0

  constructor(
    readonly id: string,
    readonly tenant: string,
    readonly user: string | null,
  ) {}

  /** Whether the server is holding a pull open, to answer with the next change. */
  get isLive(): boolean {
    return this.waits > 0
  }

  get isConnected(): boolean {
    return this.isLive || Date.now() - this.seenAt < CONNECTED_MILLISECONDS
  }

  /** Measured in time: a distance in the log would tell one tenant how much the others write. */
  get lagSeconds(): number | null {
    if (this.isLive) return 0
    return this.currentAt === undefined ? null : Math.round((Date.now() - this.currentAt) / 1000)
  }

  pulled(models: number, isComplete: boolean): void {
    this.models = models
    if (isComplete) this.currentAt = this.seenAt
  }

  beginWait(): void {
    this.waits++
  }

  endWait(): void {
    this.waits--
    this.seenAt = Date.now()
    this.currentAt = this.seenAt
  }

  rejected({ operation, code, detail }: Omit<DeviceRejection, 'at'>): void {
    this.lastRejection = {
      at: new Date().toISOString(),
      operation: shortCopy(operation),
      code,
      detail: shortCopy(detail),
    }
  }
}

/** A slice alone would keep the whole text in memory, and a client chooses how long that is. */
function shortCopy(text: string): string {
  return Buffer.from(text.slice(0, LONGEST_DETAIL)).toString()
}

/** The devices that have synced with this node since it started. Nothing depends on it but the console. */
export class Devices {
  private readonly states = new BoundedMap<string, DeviceState>(MOST_DEVICES)

  /** Notes a message from the device. */
  seen({ principal, session }: Call, id: string): DeviceState {
    const user = principal.user?.id ?? null
    const key = `${principal.tenant} ${user} ${id}`
    const state = this.states.get(key) ?? new DeviceState(id, principal.tenant, user)
    this.states.delete(key)
    this.states.set(key, state)
    state.seenAt = Date.now()
    state.session = session
    return state
  }

  get all(): DeviceState[] {
    return [...this.states.values()]
  }
}
