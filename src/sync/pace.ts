import { setTimeout } from 'node:timers/promises'

/** After a read, this many times its duration passes before the next. */
const REST_FACTOR = 4

/**
 * Runs one client's reads one at a time, with rests between them. Its windows then take at most a
 * fifth of the time, however busy their tables are, and a burst of writes costs few reads.
 */
export class Pace {
  private rested: Promise<unknown> = Promise.resolve()

  run<Result>(read: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    let began = 0
    const result = this.rested.then(() => {
      began = performance.now()
      signal.throwIfAborted()
      return read()
    })
    const rest = (): Promise<void> | undefined => {
      const milliseconds = Math.floor(REST_FACTOR * (performance.now() - began))
      return milliseconds > 0 ? setTimeout(milliseconds, undefined, { ref: false }) : undefined
    }
    this.rested = result.then(rest, rest)
    return result
  }
}
