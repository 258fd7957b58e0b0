import type { Kernel } from '../kernel/kernel.js'
import type { Change, CommitListener } from '../store/store.js'
import type { Reading } from './reading.js'
import { type Waiter, WaiterIndex } from './waiters.js'

interface Sleeper extends Waiter {
  /** `quietUntil` is the last position that held nothing for this client. */
  wake(quietUntil: number): void
}

/**
 * Live updates are reads that wait. A client asks again only once it has stored an answer, so
 * nothing is buffered for a slow one, and there is no second path on which a record could leak.
 */
export class LiveUpdates implements CommitListener {
  private readonly sleepers = new WaiterIndex<Sleeper>()
  private lastPosition = 0
  private timesLostTrack = 0

  constructor(kernel: Kernel) {
    kernel.runtime.store.listen(this)
    kernel.onReload(() => this.lostTrack())
  }

  /**
   * The JSON of the first page with news, or `undefined` if `signal` ends the wait. With `patience`,
   * it is a page without news once that many milliseconds have passed.
   */
  async watch(
    read: (quietUntil: number) => Promise<Reading>,
    signal: AbortSignal,
    patience = Number.POSITIVE_INFINITY,
  ): Promise<string | undefined> {
    let quietUntil = 0
    let isOverdue = false
    let sleeper: Sleeper | undefined
    const end = (): void => {
      isOverdue = true
      sleeper?.wake(this.lastPosition)
    }
    const timer = Number.isFinite(patience) ? setTimeout(end, patience) : undefined
    signal.addEventListener('abort', end)
    try {
      while (!signal.aborted) {
        const { timesLostTrack } = this
        const page = await read(quietUntil)
        if (page.hasNews || isOverdue) return signal.aborted ? undefined : page.json
        quietUntil = page.position
        // What was committed or reloaded since the snapshot has woken nobody.
        if (page.position < this.lastPosition || timesLostTrack !== this.timesLostTrack) continue
        page.device?.beginWait()
        const woken = await new Promise<number>((resolve) => {
          sleeper = this.putToSleep(page, resolve)
        })
        page.device?.endWait()
        sleeper = undefined
        quietUntil = Math.max(quietUntil, woken)
      }
      return undefined
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', end)
    }
  }

  private putToSleep({ call, subscriptions }: Reading, onWake: Sleeper['wake']): Sleeper {
    const sleeper: Sleeper = {
      user: call.principal.user?.id,
      session: call.session,
      subscriptions,
      wake: (quietUntil) => {
        this.sleepers.delete(sleeper)
        onWake(quietUntil)
      },
    }
    this.sleepers.add(sleeper)
    return sleeper
  }

  lostTrack(): void {
    this.timesLostTrack++
    this.lastPosition = 0
    for (const sleeper of this.sleepers.all) sleeper.wake(0)
  }

  heard(changes: readonly Change[]): void {
    const quietUntil = this.lastPosition
    this.lastPosition = changes.at(-1)?.position ?? quietUntil
    for (const change of changes) {
      if (this.sleepers.isEmpty) return
      for (const sleeper of this.sleepers.concernedWith(change)) sleeper.wake(quietUntil)
    }
  }
}
