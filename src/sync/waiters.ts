import { affectedBy, EVERYONE } from '../access/load-principal.js'
import { SESSIONS } from '../kernel/system-tables.js'
import type { Condition } from '../model/condition.js'
import { keyIn } from '../model/evaluate.js'
import type { Scalar } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import { isInJson, type Operand } from '../model/path.js'
import { type Row, referencedIds } from '../model/schema.js'
import type { Change } from '../store/store.js'
import { includes, type Subscription } from './subscription.js'

/** A client that has caught up, and what could change that. */
export interface Waiter {
  user: string | undefined
  session: string | undefined
  subscriptions: readonly Subscription[]
}

/** Values of one field, of which a record must have one to match a branch. */
interface Route {
  operand: Operand
  values: readonly Scalar[]
}

/**
 * Waiters, indexed by a field value that their records must have: an assignee, a creator, a label,
 * at worst the tenant. A write is tested only against those filed under its own values.
 */
export class WaiterIndex<Entry extends Waiter> {
  private readonly keysByWaiter = new Map<Entry, string[]>()
  private readonly waitersByKey = new Map<string, Set<Entry>>()
  /** By table, the fields that anyone has been filed under. */
  private readonly routedFields = new Map<string, Map<string, Operand>>()

  get all(): Entry[] {
    return [...this.keysByWaiter.keys()]
  }

  get isEmpty(): boolean {
    return this.keysByWaiter.size === 0
  }

  add(waiter: Entry): void {
    const keys = [`user ${waiter.user}`, `session ${waiter.session}`]
    for (const { model, branches } of waiter.subscriptions) {
      for (const branch of branches) {
        const route = routeOf(branch)
        if (!route) {
          keys.push(model.table.name)
          continue
        }
        entryOf(this.routedFields, model.table.name, () => new Map()).set(
          route.operand.name,
          route.operand,
        )
        for (const value of route.values) keys.push(keyOf(model.table.name, route.operand, value))
      }
    }
    this.keysByWaiter.set(waiter, keys)
    for (const key of keys) entryOf(this.waitersByKey, key, () => new Set()).add(waiter)
  }

  delete(waiter: Entry): void {
    for (const key of this.keysByWaiter.get(waiter) ?? []) {
      const waiters = this.waitersByKey.get(key)
      if (waiters?.delete(waiter) && waiters.size === 0) this.waitersByKey.delete(key)
    }
    this.keysByWaiter.delete(waiter)
  }

  /** Those whose records or rights the change touches. One may be listed more than once. */
  concernedWith(change: Change): Entry[] {
    const affected = affectedBy(change)
    if (affected === EVERYONE) return this.all
    if (change.model === SESSIONS.name) return this.filedUnder(`session ${change.id}`)

    const concerned = affected ? this.filedUnder(`user ${affected}`) : []
    for (const record of [change.before, change.after]) {
      if (!record) continue
      for (const waiter of this.keysOf(change.model, record).flatMap((key) =>
        this.filedUnder(key),
      )) {
        const holds = (subscription: Subscription): boolean =>
          subscription.model.table.name === change.model && includes(subscription, record)
        if (waiter.subscriptions.some(holds)) concerned.push(waiter)
      }
    }
    return concerned
  }

  private filedUnder(key: string): Entry[] {
    return [...(this.waitersByKey.get(key) ?? [])]
  }

  private keysOf(model: string, record: Row): string[] {
    const keys = [model]
    for (const operand of this.routedFields.get(model)?.values() ?? []) {
      const isList = operand.field.kind === 'refs'
      const values = isList ? referencedIds(record[operand.name]) : [keyIn(record, operand)]
      for (const value of values) keys.push(keyOf(model, operand, value))
    }
    return keys
  }
}

function keyOf(model: string, { name }: Operand, value: Scalar | null): string {
  return `${model} ${name} ${value}`
}

/** The equality in a branch that the fewest records are likely to pass. */
function routeOf(branch: Condition): Route | undefined {
  const routes = (branch.type === 'and' ? branch.of : [branch]).flatMap((test): Route[] => {
    if (test.type === 'in' || test.type === 'holds') return [test]
    const isEquality = test.type === 'compare' && test.comparison === '='
    return isEquality ? [{ operand: test.operand, values: [test.value] }] : []
  })
  const breadth = ({ operand }: Route): number => {
    if (operand.name === '_model') return 3
    if (operand.name === 'tenant') return 2
    return operand.field.kind === 'choice' || operand.field.kind === 'boolean' ? 1 : 0
  }
  return routes
    .filter(({ operand }) => !isInJson(operand))
    .sort((a, b) => breadth(a) - breadth(b))[0]
}
