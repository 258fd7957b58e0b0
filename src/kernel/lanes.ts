import { entryOf } from '../model/memo.js'

interface Lane {
  running: number
  waiting: (() => void)[]
}

/** Runs at most `width` pieces of work with the same key at once, and the rest in order. */
export class Lanes {
  private readonly lanes = new Map<string, Lane>()

  async run<Result>(key: string, width: number, work: () => Promise<Result>): Promise<Result> {
    const lane = entryOf(this.lanes, key, (): Lane => ({ running: 0, waiting: [] }))
    if (lane.running < width) lane.running++
    else await new Promise<void>((resolve) => lane.waiting.push(resolve))
    try {
      return await work()
    } finally {
      // The place is handed on, so that a newcomer cannot take it first.
      const next = lane.waiting.shift()
      if (next) next()
      else if (--lane.running === 0) this.lanes.delete(key)
    }
  }
}
