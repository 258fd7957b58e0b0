import { OutstationError } from '../../model/errors.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import type { Store, Transaction } from '../../store/store.js'
import { Lanes } from '../lanes.js'
import type { Secrets } from '../secrets.js'
import { ATTEMPTS } from '../system-tables.js'

/** `most` attempts within `seconds` of the first, on all nodes together. */
export interface Allowance {
  /** What is counted, such as `reset mail to ana@example.com`. Only a keyed hash of it is stored. */
  key: string
  most: number
  seconds: number
}

const MOST_CHECKS_AT_ONCE = 8

/** Limits how often something is tried. It has transactions of its own, so use it outside any. */
export class Throttle {
  private readonly lanes = new Lanes()

  constructor(
    private readonly store: Store,
    private readonly secrets: Secrets,
  ) {}

  /** Takes one from each allowance. If any is used up it takes none, and rejects with `too_fast`. */
  async spend(allowances: readonly Allowance[]): Promise<void> {
    await this.take(allowances)
  }

  /**
   * Spends before `check` runs, so that parallel guesses are all counted, and gives back if it
   * resolves. Checks that share their first allowance queue: a burst of right ones must not use it up.
   */
  guard<Result>(
    allowances: readonly [Allowance, ...Allowance[]],
    check: () => Promise<Result>,
  ): Promise<Result> {
    const width = Math.min(MOST_CHECKS_AT_ONCE, ...allowances.map(({ most }) => most))
    return this.lanes.run(allowances[0].key, width, async () => {
      const counters = await this.take(allowances)
      const result = await check()
      await this.giveBack(counters)
      return result
    })
  }

  private take(allowances: readonly Allowance[]): Promise<Row[]> {
    return this.store.transaction(async (transaction) => {
      const counters: Row[] = []
      let retryAfter = 0
      for (const allowance of allowances) {
        const counter = await countOne(transaction, this.secrets.sign(allowance.key), allowance)
        if ((counter.count as number) > allowance.most) {
          retryAfter = Math.max(retryAfter, secondsLeft(counter), 1)
        }
        counters.push(counter)
      }
      if (retryAfter === 0) return counters
      const message = `Too many attempts. Try again in ${retryAfter} seconds`
      throw new OutstationError('too_fast', message, { retryAfter })
    })
  }

  private giveBack(counters: readonly Row[]): Promise<void> {
    return this.store.transaction(async (transaction) => {
      for (const { id, expiresAt } of counters) {
        const counter = await transaction.load(ATTEMPTS, id)
        // A later period never counted this attempt.
        if (!counter || counter.expiresAt !== expiresAt) continue
        const count = (counter.count as number) - 1
        if (count > 0) await transaction.update(ATTEMPTS, counter, { count })
        else await transaction.delete(ATTEMPTS, counter)
      }
    })
  }
}

async function countOne(transaction: Transaction, id: string, allowance: Allowance): Promise<Row> {
  const stored = await transaction.load(ATTEMPTS, id)
  const values =
    stored && secondsLeft(stored) > 0
      ? { count: (stored.count as number) + 1, expiresAt: stored.expiresAt as string }
      : { count: 1, expiresAt: new Date(Date.now() + allowance.seconds * 1000).toISOString() }
  const counter = newRow(ATTEMPTS, { id, tenant: '', createdBy: null }, values)
  if (stored) await transaction.update(ATTEMPTS, stored, values)
  else await transaction.insert(ATTEMPTS, counter)
  return counter
}

function secondsLeft({ expiresAt }: Row): number {
  return Math.ceil((Date.parse(expiresAt as string) - Date.now()) / 1000)
}
