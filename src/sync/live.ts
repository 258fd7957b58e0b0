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

  /** The JSON of the first page with news, or `undefined` if `signal` ends the wait. */
  async watch(
    read: (quietUntil: number) => Promise<Reading>,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    let quietUntil = 0
    while (!signal.aborted) {
      const { timesLostTrack } = this
      const page = await read(quietUntil)
      if (page.hasNews) return signal.aborted ? undefined : page.json
      // What was committed or reloaded since the snapshot has woken nobody.
      const isCurrent = page.position >= this.lastPosition && timesLostTrack === this.timesLostTrack
      quietUntil = Math.max(
        page.position,
        isCurrent && !signal.aborted ? await this.sleep(page, signal) : 0,
      )
    }
    return undefined
  }

  private sleep({ call, subscriptions }: Reading, signal: AbortSignal): Promise<number> {
    return new Promise((resolve) => {
      const cancel = (): void => sleeper.wake(0)
      const sleeper: Sleeper = {
        user: call.principal.user?.id,
        session: call.session,
        subscriptions,
        wake: (quietUntil) => {
          this.sleepers.delete(sleeper)
          signal.removeEventListener('abort', cancel)
          resolve(quietUntil)
        },
      }
      signal.addEventListener('abort', cancel)
      this.sleepers.add(sleeper)
    })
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
