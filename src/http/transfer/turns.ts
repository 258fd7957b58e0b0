import type { Call } from '../../kernel/call.js'
import { TRANSFER_LIMITS } from '../../kernel/transfer/limits.js'
import { OutstationError } from '../../model/errors.js'

/** Bounds the disk and the memory that one caller's imports and workbooks take on this node. */
export class Turns {
  private readonly running = new Map<string, number>()

  async take<Result>({ actor, principal }: Call, work: () => Promise<Result>): Promise<Result> {
    const caller = actor ?? principal.tenant
    const others = this.running.get(caller) ?? 0
    if (others >= TRANSFER_LIMITS.spoolingPerUser) {
      const message = `You have ${others} imports or exports to xlsx running. Wait for one to end`
      throw new OutstationError('too_fast', message, { retryAfter: 5 })
    }
    this.running.set(caller, others + 1)
    try {
      return await work()
    } finally {
      const left = (this.running.get(caller) as number) - 1
      if (left > 0) this.running.set(caller, left)
      else this.running.delete(caller)
    }
  }
}
