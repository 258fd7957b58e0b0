import type { Devices } from './devices.js'

const MINUTE_MILLISECONDS = 60_000
const MINUTES_KEPT = 60

export interface Minute {
  /** When it began. */
  at: string
  requests: number
  /** Those answered with a 4xx. */
  refused: number
  /** Those answered with a 5xx. */
  failed: number
  /** The devices that were connected at its end. */
  clients: number
  jobsSucceeded: number
  jobsFailed: number
}

/** This node's last hour, for those who have no Prometheus to keep the history of `/metrics`. */
export class Traffic {
  private readonly past: Minute[] = []
  private current = newMinute()
  private timer: NodeJS.Timeout | undefined

  constructor(private readonly devices: Devices) {}

  answered(status: number): void {
    this.current.requests++
    if (status >= 500) this.current.failed++
    else if (status >= 400) this.current.refused++
  }

  attempted(outcome: string): void {
    if (outcome === 'succeeded') this.current.jobsSucceeded++
    else if (outcome !== 'interrupted') this.current.jobsFailed++
  }

  /** Oldest first. The last is still under way. */
  get minutes(): Minute[] {
    return [...this.past, this.soFar()]
  }

  start(): void {
    this.timer = setInterval(() => this.endMinute(), MINUTE_MILLISECONDS).unref()
  }

  stop(): void {
    clearInterval(this.timer)
  }

  private soFar(): Minute {
    const clients = this.devices.all.filter(({ isConnected }) => isConnected).length
    return { ...this.current, clients }
  }

  private endMinute(): void {
    if (this.past.push(this.soFar()) === MINUTES_KEPT) this.past.shift()
    this.current = newMinute()
  }
}

function newMinute(): Minute {
  const at = new Date().toISOString()
  return { at, requests: 0, refused: 0, failed: 0, clients: 0, jobsSucceeded: 0, jobsFailed: 0 }
}
