import { setImmediate } from 'node:timers/promises'
import { hasFullControl } from '../../../access/gate.js'
import { OutstationError, toProblem } from '../../../model/errors.js'
import { entryOf } from '../../../model/memo.js'
import { Unavailable } from '../../../store/store.js'
import { type Call, transact, type WritingCall } from '../../call.js'
import { type EarlyHashes, hashEarly } from '../../records/early-hashes.js'
import { tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { Checked } from './check.js'
import { type RowError, rowErrorsOf, Tally } from './report.js'
import { readSteps, type Step } from './steps.js'
import { type Import, modelOf } from './task.js'
import { RowWriter, type Written } from './write-row.js'

/** SQLite never makes us wait, so other requests get their turn only if we give it. */
const TURN_MILLISECONDS = 10

type Batches = () => AsyncIterable<Step[]> | Iterable<Step[]>

/** Ends a transaction without a trace, and carries its outcome out. */
class Undo {
  constructor(readonly tally: Tally) {}
}

export class Writing {
  /** By row, what the first half of it did. A transaction that is run again overwrites its own. */
  private readonly halves = new Map<number, Written>()
  private done = 0
  /** How many steps the latest attempt came to. */
  private taken = 0

  constructor(
    private readonly task: Import,
    private readonly checked: Checked,
  ) {}

  /** Adds the outcome to the tally of the check. */
  async run(): Promise<void> {
    const { steps, tally } = this.checked
    if (this.isOneTransaction) {
      const all = () => readSteps(steps)
      return tally.add(await this.atOnce(await this.withHashes(all), all))
    }
    try {
      for await (const batch of readSteps(steps)) {
        const call = await this.withHashes(() => [batch])
        while (batch.length > 0) {
          tally.add(await this.atOnce(call, () => [batch]))
          batch.splice(0, this.taken)
        }
      }
    } catch (error) {
      if (!(error instanceof OutstationError)) throw error
      const kept = `${tally.created} records had been created and ${tally.updated} updated, which stay`
      const { code, message, status } = error
      throw new OutstationError(code, `${message}. ${kept}`, { status, cause: error })
    }
  }

  private get isOneTransaction(): boolean {
    return this.task.options.atomic || this.task.options.dryRun
  }

  /** On SQLite the writers of every tenant wait meanwhile, so only an administrator gets long. */
  private get mostSeconds(): number {
    const { principal, runtime } = this.task.call
    const ordinary = runtime.deadlineMilliseconds / 1000
    const getsLong = this.isOneTransaction && hasFullControl(principal, '*')
    return getsLong ? Math.max(ordinary, TRANSFER_LIMITS.secondsAtOnce) : ordinary
  }

  /** One transaction. It may be run again, so each attempt reads its rows afresh and counts anew. */
  private async atOnce(outer: Call, batches: Batches): Promise<Tally> {
    const { atomic, dryRun } = this.task.options
    const before = this.done
    try {
      return await transact(outer, async (call) => {
        this.done = before
        this.taken = 0
        const tally = await this.attempt(call, batches)
        if (dryRun || (atomic && tally.failed > 0)) throw new Undo(tally)
        return tally
      })
    } catch (error) {
      if (error instanceof Undo) return error.tally
      throw error
    }
  }

  /** Hashing takes so long that it must not be done while other writers wait. */
  private async withHashes(batches: Batches): Promise<Call> {
    const { call, model } = this.task
    if (!Object.values(model.table.fields).some(({ hashed }) => hashed)) return call
    const earlyHashes: EarlyHashes = new Map()
    for await (const batch of batches()) {
      for (const step of batch) {
        this.reportProgress()
        const write = { op: 'create', model: modelOf(this.task, step).name, data: step.values }
        for (const [password, hashes] of await hashEarly(call, [write])) {
          entryOf(earlyHashes, password, () => []).push(...hashes)
        }
      }
    }
    return { ...call, earlyHashes }
  }

  private async attempt(call: WritingCall, batches: Batches): Promise<Tally> {
    const tally = new Tally()
    const writer = new RowWriter(this.task, call)
    const startedAt = performance.now()
    const deadline = startedAt + this.mostSeconds * 1000
    let turnEndsAt = startedAt + TURN_MILLISECONDS
    for await (const batch of batches()) {
      for (const step of batch) {
        await this.writeStep(writer, step, tally)
        this.taken++
        if (tally.hasMoreErrors && this.task.options.atomic) return tally
        if (performance.now() < turnEndsAt) continue
        this.reportProgress()
        await setImmediate()
        if (performance.now() > deadline) {
          if (this.isOneTransaction) throw this.overdue()
          return tally
        }
        turnEndsAt = performance.now() + TURN_MILLISECONDS
      }
    }
    this.reportProgress()
    return tally
  }

  private overdue(): OutstationError {
    const advice = this.task.options.dryRun ? 'leave out the dry run and give' : 'give'
    return tooLarge(
      `The import took more than ${this.mostSeconds} seconds. Split the file, or ${advice} the option atomic=false`,
    )
  }

  private reportProgress(): void {
    this.task.signal.throwIfAborted()
    this.task.onProgress({ phase: 'writing', rows: this.done, total: this.checked.count })
  }

  private async writeStep(writer: RowWriter, step: Step, tally: Tally): Promise<void> {
    const { row, half } = step
    if (half !== 'second') this.done++
    if (half === 'first') this.halves.delete(row)
    const first = this.halves.get(row)
    if (half === 'second' && !first) return
    try {
      const written = await writer.write(step, first?.id)
      if (half === 'first') return void this.halves.set(row, written)
      count(tally, first && first.outcome !== 'unchanged' ? first : written)
    } catch (error) {
      // An outage or a conflict says nothing about the row.
      if (error instanceof Unavailable) throw error
      tally.fail(this.errorsOf(error, row))
      if (first) count(tally, first)
    }
  }

  private errorsOf(error: unknown, row: number): RowError[] {
    const { runtime, source } = this.task.call
    const { status, code, detail } = toProblem(error)
    if (status < 500) {
      return rowErrorsOf(error as OutstationError, row, (field) => this.checked.names.get(field))
    }
    runtime.log.error({ err: error, requestId: source?.id, row }, 'A row of an import failed')
    return [{ row, column: null, code, message: detail }]
  }
}

function count(tally: Tally, { outcome }: Written): void {
  if (outcome === 'created') tally.created++
  else tally.updated++
  if (outcome === 'unchanged') tally.unchanged++
}
