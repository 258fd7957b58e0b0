import { parentsOf } from '../access/following.js'
import { isOfModel } from '../access/rules.js'
import type { Call } from '../kernel/call.js'
import type { LiveModel } from '../kernel/live.js'
import { readableBranches } from '../kernel/records/authorize.js'
import { secureFilter } from '../kernel/records/secure-query.js'
import { parseShape } from '../kernel/zod-errors.js'
import { ALWAYS, and, type Condition, or } from '../model/condition.js'
import { fieldError, OutstationError, type Problem, toProblem } from '../model/errors.js'
import { matches } from '../model/evaluate.js'
import * as LIMITS from '../model/limits.js'
import { entryOf } from '../model/memo.js'
import type { PullResponse } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { compareText } from '../model/text.js'
import { subscriptionShape } from './messages.js'

/** The records of one model that one client holds. */
export interface Subscription {
  model: LiveModel
  where: Condition
  /** What the caller can read. */
  branches: readonly Condition[]
}

/**
 * Ordered by model, however the client listed them. One can stop fitting while a device is away, as
 * when its user loses a field that it filters by. It is then refused alone, and the others go on.
 */
export function parseSubscriptions(
  call: Call,
  given: Record<string, unknown> | undefined,
): { subscriptions: Subscription[]; refused: PullResponse['refused'] } {
  const { catalog } = call.runtime
  const ownModels = (): [string, unknown][] =>
    [...catalog.models.values()]
      .filter(({ module }) => !module.declared.isBuiltIn)
      .map(({ name }) => [name, {}])
  const entries = given ? Object.entries(given) : ownModels()
  if (given && entries.length > LIMITS.subscriptions) {
    throw fieldError('subscriptions', 'too_large', `must be at most ${LIMITS.subscriptions}`)
  }
  const subscriptions: Subscription[] = []
  const refused: [string, Problem][] = []
  for (const [name, options] of entries) {
    try {
      subscriptions.push(parseSubscription(call, name, options))
    } catch (error) {
      if (!(error instanceof OutstationError)) throw error
      refused.push([name, toProblem(error)])
    }
  }
  return {
    subscriptions: byOwnModel(call, subscriptions).sort((a, b) =>
      compareText(a.model.name, b.model.name),
    ),
    refused: refused.length > 0 ? Object.fromEntries(refused) : undefined,
  }
}

/** A device holds each record once, under its own model, whichever models it has subscribed to. */
function byOwnModel(call: Call, asked: readonly Subscription[]): Subscription[] {
  const filters = new Map<LiveModel, Condition[]>()
  for (const { model, where } of asked) {
    // The parent lists the records of a model that the caller's modules lack, so a device does too.
    const below = [...model.descendants].map(
      ([name, newest]) => call.runtime.catalog.models.get(name) ?? newest,
    )
    for (const own of [model, ...below]) entryOf(filters, own, () => []).push(where)
  }
  return [...filters].map(([model, alternatives]) => ({
    model,
    where: and(sharesTable(model) ? isOfModel([model.name]) : ALWAYS, or(...alternatives)),
    branches: readableBranches(call, model),
  }))
}

/** Also with models that are no longer loaded, whose records a device would have no place for. */
function sharesTable({ table }: LiveModel): boolean {
  return Object.keys(table.members ?? {}).length > 0
}

function parseSubscription(call: Call, name: string, options: unknown): Subscription {
  const model = call.runtime.catalog.model(name)
  if (model.name !== name) {
    throw fieldError(name, 'path', 'must be module/model; put ranges in versions')
  }
  return subscribeTo(call, model, parseShape(subscriptionShape, options, name).where)
}

export function subscribeTo(call: Call, model: LiveModel, where: unknown): Subscription {
  // Only then does a record enter or leave a subscription by a change of its own.
  const ownFields = secureFilter(call, model, where, { followReferences: false })
  return { model, where: ownFields, branches: readableBranches(call, model) }
}

export function includes({ where, branches }: Subscription, record: Row | null): boolean {
  if (record === null || !matches(where, record)) return false
  const parents = parentsOf(record)
  return branches.some((branch) => matches(branch, record, parents))
}
