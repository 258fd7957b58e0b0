// A row may refer to one further down. Such rows are moved behind the rows that they need, so that
// each record is created whole and its hooks see it so. Only a circle takes two writes.
import { entryOf } from '../../../model/memo.js'
import { familyOf } from '../../live.js'
import { tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { Spool } from '../spool.js'
import { identityOf } from './check.js'
import { appendSteps, readSteps, type Step } from './steps.js'
import { type Import, modelOf } from './task.js'

interface Need {
  field: string
  identity: string
}

interface Waiting {
  /** Those that have not been seen to be met. */
  needs: Need[]
  size: number
}

export async function inWritingOrder(task: Import, steps: Spool): Promise<Spool> {
  const { model } = task
  const refersToItself = familyOf(model).some(({ targets }) =>
    Object.values(targets).some(({ table }) => table.name === model.table.name),
  )
  if (!refersToItself) return steps

  const order = new Order(task)
  for await (const batch of readSteps(steps)) for (const step of batch) order.noteNeeds(step)
  if (!order.hasNeeds) return steps
  for await (const batch of readSteps(steps)) for (const step of batch) order.noteOffers(step)

  const ordered = await task.newSpool()
  for await (const batch of readSteps(steps)) {
    for (const step of batch) order.place(step)
    await appendSteps(ordered, order.ready.splice(0))
  }
  order.breakCircles()
  await appendSteps(ordered, order.ready)
  return ordered
}

class Order {
  readonly ready: Step[] = []
  private readonly needed = new Set<string>()
  /** The fields that rows are referred to by. */
  private readonly keys = new Set<string>()
  /** What is needed of the rows that have no place yet. */
  private readonly pending = new Set<string>()
  private readonly waitingFor = new Map<string, Step[]>()
  private readonly waiting = new Map<Step, Waiting>()
  private waitingSize = 0

  constructor(private readonly task: Import) {}

  get hasNeeds(): boolean {
    return this.needed.size > 0
  }

  noteNeeds(step: Step): void {
    for (const { field, identity } of this.needsOf(step)) {
      this.needed.add(identity)
      this.keys.add(step.by?.[field] ?? 'id')
    }
    const { referredTo } = TRANSFER_LIMITS
    if (this.needed.size <= referredTo) return
    throw tooLarge(
      `The rows refer to more than ${referredTo} records of their own model. Split the file`,
    )
  }

  noteOffers(step: Step): void {
    for (const identity of this.offersOf(step)) {
      if (this.needed.has(identity)) this.pending.add(identity)
    }
  }

  /** Gives a place to the step if it needs no other, and then to those that waited for it. */
  place(first: Step): void {
    const candidates = [first]
    for (const step of candidates) {
      const needs = this.waiting.get(step)?.needs ?? this.needsOf(step)
      let unmet = needs.pop()
      while (unmet && !this.pending.has(unmet.identity)) unmet = needs.pop()
      if (unmet) {
        if (!this.waiting.has(step)) this.startWaiting(step, needs)
        entryOf(this.waitingFor, unmet.identity, () => []).push(step)
        continue
      }
      this.endWaiting(step)
      this.ready.push(step)
      for (const identity of this.offersOf(step)) {
        this.pending.delete(identity)
        for (const woken of this.waitingFor.get(identity) ?? []) {
          if (this.waiting.has(woken)) candidates.push(woken)
        }
        this.waitingFor.delete(identity)
      }
    }
  }

  breakCircles(): void {
    const links: Step[] = []
    for (const step of [...this.waiting.keys()]) {
      if (!this.waiting.has(step)) continue
      const { fields } = modelOf(this.task, step)
      const late = this.unmetNeedsOf(step).map(({ field }) => field)
      const optional = new Set(late.filter((field) => !fields[field]?.required))
      if (optional.size === 0) continue
      const entries = Object.entries(step.values)
      const [now, later] = [false, true].map((isLate) =>
        Object.fromEntries(entries.filter(([name]) => optional.has(name) === isLate)),
      )
      this.endWaiting(step)
      this.place({ ...step, half: 'first', values: now ?? {} })
      links.push({ ...step, half: 'second', values: later ?? {} })
    }
    // A circle of required references works only if its records exist already.
    for (const step of [...this.waiting.keys(), ...links]) this.ready.push(step)
  }

  private startWaiting(step: Step, needs: Need[]): void {
    const size = JSON.stringify(step).length
    this.waiting.set(step, { needs, size })
    this.waitingSize += size
    const { sizeAtOnce } = TRANSFER_LIMITS
    if (this.waitingSize <= sizeAtOnce) return
    throw tooLarge(
      `The rows that refer to later ones have more than ${sizeAtOnce} bytes of values. Put the rows that they refer to first`,
    )
  }

  private endWaiting(step: Step): void {
    this.waitingSize -= this.waiting.get(step)?.size ?? 0
    this.waiting.delete(step)
  }

  private unmetNeedsOf(step: Step): Need[] {
    return this.needsOf(step).filter(({ identity }) => this.pending.has(identity))
  }

  private needsOf(step: Step): Need[] {
    const { targets, table } = modelOf(this.task, step)
    return Object.entries(targets).flatMap(([field, target]) => {
      if (target.table.name !== table.name) return []
      return [step.values[field]].flat().flatMap((value) => {
        const identity = identityOf(target, step.by?.[field] ?? 'id', value)
        return identity === undefined ? [] : { field, identity }
      })
    })
  }

  private offersOf(step: Step): string[] {
    const model = modelOf(this.task, step)
    return [...this.keys].flatMap((key) => identityOf(model, key, step.values[key]) ?? [])
  }
}
