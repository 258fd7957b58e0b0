import { hasFullControl } from '../access/gate.js'
import { owner, type Principal } from '../access/principal.js'
import { namesOf } from '../access/rules.js'
import { viewOf } from '../access/view.js'
import { type Json, type JsonObject, jsonEqual } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import type { Row } from '../model/schema.js'
import { netChanges } from '../store/sql/log.js'
import type { PendingChange } from '../store/store.js'
import { runtimeOf, type WritingCall } from './call.js'
import { memberOf } from './members.js'
import { runModuleCode } from './module-code.js'
import type { Context } from './modules/context-types.js'
import type { Happening, Seen } from './modules/observer-types.js'
import { canRead } from './records/authorize.js'

// Observers get the entries that a transaction is about to log, inside that transaction. So whatever
// they store exists exactly if the change does, whichever way the change came and on however many nodes.

/** Nearly every transaction writes these, and observing one would write more. */
const UNOBSERVED = ['core/job', 'core/audit']

export function isObservable(model: string): boolean {
  return !UNOBSERVED.includes(model)
}

/** What observers write here is not observed in turn. */
export async function observeChanges(call: WritingCall): Promise<void> {
  const byTenant = new Map<string, PendingChange[]>()
  for (const change of changesOf(call)) {
    if (!isObservable(change.model) || isOnlyAboutAccess(change)) continue
    entryOf(byTenant, recordOf(change).tenant, () => []).push(change)
  }
  for (const [tenant, changes] of byTenant) {
    if (!call.runtime.watchlists.mayInclude(call, tenant, sourcesOf(call, tenant, changes)))
      continue
    const audience = await Audience.of(call, tenant)
    await audience.tell(changes.flatMap((change) => audience.ofChange(change) ?? []))
  }
}

/** Each of a device's mutations is a change of its own. States in the middle of one leave no trace. */
function changesOf({ transaction: { written }, checkpoints = [] }: WritingCall): PendingChange[] {
  const starts = [0, ...checkpoints]
  return starts.flatMap((start, index) => netChanges(written.slice(start, checkpoints[index])))
}

function isOnlyAboutAccess({ before, after }: PendingChange): boolean {
  return before?._rev === after?._rev && before?.createdAt === after?.createdAt
}

/** As far as the caller's own modules tell. Those of another tenant would take queries. */
function sourcesOf(
  { runtime, principal }: WritingCall,
  tenant: string,
  changes: readonly PendingChange[],
): string[] | undefined {
  if (tenant !== principal.tenant) return undefined
  const sources: string[] = []
  for (const name of new Set(changes.map((change) => recordOf(change)._model))) {
    const model = runtime.catalog.models.get(name)
    if (!model) return undefined
    sources.push(...namesOf(model.ruling.lineage))
  }
  return sources
}

export async function observeEvent(
  call: WritingCall,
  name: string,
  payload: unknown,
): Promise<void> {
  // The watchlists cannot rule it out: a nested transaction does not know what its outer one wrote.
  if (call.runtime.library.observers.length === 0) return
  const audience = await Audience.of(call, call.principal.tenant)
  await audience.tell([audience.ofEvent(name, payload)])
}

/** One tenant's observers, and the members on whose behalf they look. */
class Audience {
  static async of(outer: WritingCall, tenant: string): Promise<Audience> {
    const runtime = await runtimeOf(outer.runtime, outer.reader, tenant)
    const principal = owner(tenant, { user: null, isOperator: false })
    return new Audience({ ...outer, runtime, principal, device: undefined, members: new Map() })
  }

  private constructor(private readonly call: WritingCall) {}

  async tell(happenings: readonly Happening[]): Promise<void> {
    if (happenings.length === 0) return
    const sources = [...new Set(happenings.flatMap((happening) => happening.sources))]
    for (const module of this.call.runtime.catalog.modules.values()) {
      const run = <Result>(code: (ctx: Context) => Result) =>
        runModuleCode(this.call, module, `The observer of ${module.name}`, code)
      for (const observer of module.observers) {
        const hear = await run((ctx) => observer.run(sources, ctx))
        if (!hear) continue
        // Each has its own deadline, since an import has very many.
        for (const happening of happenings) await run((ctx) => hear(happening, ctx))
      }
    }
  }

  /** Nothing for the kernel's own tables, and for a model that the tenant does not have. */
  ofChange(change: PendingChange): Happening | undefined {
    const model = this.call.runtime.catalog.models.get(recordOf(change)._model)
    if (!model) return undefined
    return {
      type: typeOf(change),
      sources: namesOf(model.ruling.lineage),
      seenBy: (user, source) => this.see(change, user, source),
    }
  }

  ofEvent(name: string, payload: unknown): Happening {
    return {
      type: 'event',
      sources: [name],
      seenBy: async (user) => {
        // No rule says who may read a payload.
        const principal = await this.principalOf(user)
        if (!principal || !hasFullControl(principal, '*')) return undefined
        const copy: Json = JSON.parse(JSON.stringify(payload) ?? 'null')
        return { before: null, after: null, payload: copy }
      },
    }
  }

  private async see(
    change: PendingChange,
    user: string | null,
    source: string,
  ): Promise<Seen | undefined> {
    const principal = await this.principalOf(user)
    const model = this.call.runtime.catalog.models.get(source)
    if (!principal || model?.table.name !== change.model) return undefined
    const shown = (record: Row | null): JsonObject | null =>
      record && canRead({ ...this.call, principal }, model, record)
        ? structuredClone(viewOf(principal, model).project(record))
        : null
    const [before, after] = [shown(change.before), shown(change.after)]
    const isVisible = change.after ? after !== null : before !== null
    if (!isVisible || (before && after && hasSameValues(before, after))) return undefined
    return { before, after, payload: null }
  }

  private async principalOf(user: string | null): Promise<Principal | undefined> {
    return user === null ? this.call.principal : memberOf(this.call, user)
  }
}

function recordOf({ before, after }: PendingChange): Row {
  return (after ?? before) as Row
}

function typeOf({ before, after }: PendingChange): Happening['type'] {
  if (!before) return 'create'
  return after ? 'update' : 'delete'
}

function hasSameValues(before: JsonObject, after: JsonObject): boolean {
  const unstamped = { _rev: null, updatedAt: null }
  return jsonEqual({ ...before, ...unstamped }, { ...after, ...unstamped })
}
