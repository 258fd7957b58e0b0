const FIRST_RETRY = 250
const LONGEST_RETRY = 30_000
/** The server answers a waiting pull sooner than this, unless the link has silently died. */
const CHECK_INTERVAL = 30_000
const POLL_INTERVAL = 5000

/** When to ask the server next, for something that follows it. */
export class Schedule {
  #timer: ReturnType<typeof setTimeout> | undefined
  #failures = 0
  readonly #ask: () => void

  constructor(ask: () => void) {
    this.#ask = ask
  }

  get isBackingOff(): boolean {
    return this.#failures > 0
  }

  /** The next failure counts as a first one again. */
  reset(): void {
    this.#failures = 0
  }

  afterSuccess(hasSocket: boolean): void {
    this.reset()
    this.set(hasSocket ? CHECK_INTERVAL : POLL_INTERVAL)
  }

  afterFailure(): void {
    this.set(jittered(Math.min(FIRST_RETRY * 2 ** this.#failures++, LONGEST_RETRY)))
  }

  afterLostSocket(mayPassSoon: boolean): void {
    this.set(jittered(mayPassSoon ? 4 * FIRST_RETRY : POLL_INTERVAL))
  }

  set(delay: number): void {
    this.cancel()
    this.#timer = setTimeout(this.#ask, delay)
  }

  cancel(): void {
    clearTimeout(this.#timer)
  }
}

/** Keeps the clients of a restarted server from all returning at once. */
function jittered(delay: number): number {
  return delay * (0.5 + Math.random() / 2)
}
