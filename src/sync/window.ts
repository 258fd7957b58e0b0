import { hash } from 'node:crypto'
import { audited } from '../kernel/audit/audit.js'
import type { Credentials } from '../kernel/auth/callers.js'
import { atVersions, type Call } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import type { LiveModel } from '../kernel/live.js'
import { readableBranches } from '../kernel/records/authorize.js'
import { countRecords, listUnaudited } from '../kernel/records/read.js'
import { secureFilter, secureSort } from '../kernel/records/secure-query.js'
import { ALWAYS, and, type Condition } from '../model/condition.js'
import { PROTOCOL } from '../model/protocol.js'
import { requireMember } from './manifest.js'
import { type ParsedWindow, parseMessage, windowShape } from './messages.js'
import { auditSent, type Reading } from './reading.js'
import type { Subscription } from './subscription.js'

const MOST_TESTS_PER_WRITE = 4

/** A page of a list, as a `WindowResponse`. It is news unless the request has its digest. */
export async function readWindow(
  kernel: Kernel,
  credentials: Credentials,
  input: unknown,
): Promise<Reading> {
  const resolved = await kernel.callers.resolve(credentials)
  requireMember(resolved)
  const { window, digest: known, ...choice } = parseMessage(windowShape, input)
  const caller = atVersions(resolved, choice)
  const { operations } = caller.runtime.catalog.model(window.model)

  const read = (): Promise<Reading> =>
    kernel.callers.inSnapshot(credentials, async (inner, snapshot) => {
      const call = atVersions(inner, choice)
      const model = call.runtime.catalog.model(window.model)
      const { records, next } = await listUnaudited(call, model, window)
      const total = window.count ? `,"total":${await countRecords(call, model, window.where)}` : ''
      const contents = `"records":[${records.join()}],"next":${JSON.stringify(next)}${total}`
      const digest = hash('sha256', contents, 'base64url')
      return {
        json: `{"protocol":${PROTOCOL},"digest":"${digest}",${contents}}`,
        hasNews: digest !== known,
        position: await snapshot.head(),
        call,
        subscriptions: causesOfChange(call, model, window),
        changes: [{ model: model.name, records }],
      }
    })
  const reading = await audited(caller, { operation: operations.read.name }, read)
  if (reading.hasNews) await auditSent(reading)
  return reading
}

/** The records whose change can alter the window. Only readable ones, so timing tells of no others. */
function causesOfChange(call: Call, model: LiveModel, window: ParsedWindow): Subscription[] {
  const where = secureFilter(call, model, window.where)
  const filtered = tablesReachedBy(where)
  const sorted = secureSort(call, model, window.sort).flatMap(({ hops }) => hops)
  const reached = [...filtered, ...sorted.map((hop) => hop.model)]

  const tests = new Map([[model, cheapPartOf(where)]])
  for (const table of reached) tests.set(call.runtime.catalog.anyModel(table) as LiveModel, ALWAYS)
  return [...tests].map(([watched, test]) => {
    return { model: watched, where: test, branches: readableBranches(call, watched) }
  })
}

/**
 * Every write is tested against the windows that wait, and nothing paces that. So they wait on a
 * few plain comparisons that each match must pass, and the read decides the rest.
 */
function cheapPartOf(where: Condition): Condition {
  const required = where.type === 'and' ? where.of : [where]
  return and(...required.filter(({ type }) => type === 'compare').slice(0, MOST_TESTS_PER_WRITE))
}

function tablesReachedBy(condition: Condition): string[] {
  switch (condition.type) {
    case 'and':
    case 'or':
      return condition.of.flatMap(tablesReachedBy)
    case 'not':
      return tablesReachedBy(condition.of)
    case 'through':
      return [condition.hop.model, ...tablesReachedBy(condition.where)]
    default:
      return []
  }
}
