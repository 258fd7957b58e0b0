import { hash } from 'node:crypto'
import { owner } from '../access/principal.js'
import { ALWAYS } from '../model/condition.js'
import { messageOf } from '../model/errors.js'
import { newRow } from '../model/record.js'
import { findIds, findRows } from '../store/find.js'
import { type Reader, type Transaction, Unavailable } from '../store/store.js'
import { newCall, type Runtime, runtimeOf } from './call.js'
import type { Library } from './library.js'
import { runModuleCode } from './module-code.js'
import { entriesOf } from './modules/names.js'
import type { LoadedModule } from './modules/order.js'
import { MIGRATIONS } from './system-tables.js'

const DEADLINE_MILLISECONDS = 3_600_000

/** By `module/migration`, the tenants that it has run in. `null` is all, later ones too. */
type Done = Map<string, string[] | null>

async function readDone(reader: Reader): Promise<Done> {
  const rows = await findRows(reader, MIGRATIONS, ALWAYS)
  return new Map(rows.map(({ name, tenants }) => [name as string, tenants as string[] | null]))
}

function namesIn(module: LoadedModule): string[] {
  return entriesOf(module.migrations).map(([own]) => `${module.name}/${own}`)
}

function hasRun(done: Done, name: string, tenant: string | undefined): boolean {
  const tenants = done.get(name)
  return tenants === null || (tenant !== undefined && tenants?.includes(tenant) === true)
}

export async function hasDueMigrations(reader: Reader, library: Library): Promise<boolean> {
  const modules = library.modules.filter(({ migrations }) => migrations.length > 0)
  if (modules.length === 0) return false
  const done = library.layout.find(MIGRATIONS.name) ? await readDone(reader) : new Map()
  return modules.some((module) =>
    namesIn(module).some((name) => !hasRun(done, name, module.privateTo)),
  )
}

/**
 * Runs each migration in each tenant that has its module and has not had it: used modules first,
 * and older versions first. Those of a private module reach the other tenants with its release.
 */
export async function runMigrations(common: Runtime, transaction: Transaction): Promise<void> {
  const done = await readDone(transaction)
  const patient = { ...common, deadlineMilliseconds: DEADLINE_MILLISECONDS }
  for (const tenant of await findIds(transaction, common.core.tenant, ALWAYS)) {
    const runtime = await runtimeOf(patient, transaction, tenant)
    const principal = owner(tenant, { user: null, isOperator: false })
    // What it reads is not audited: no caller gets to see it.
    const call = {
      ...newCall(runtime, principal),
      reader: transaction,
      transaction,
      afterwards: [],
    }
    for (const module of [...runtime.catalog.linked.values()].flatMap((all) => all.toReversed())) {
      for (const [own, migrate] of entriesOf(module.declared.migrations)) {
        const name = `${module.name}/${own}`
        if (hasRun(done, name, tenant)) continue
        await runModuleCode(call, module, `The migration ${name}`, migrate).catch(
          (cause: unknown) => {
            if (cause instanceof Unavailable) throw cause
            const place = `${module.declared.source}: migrations.${own}, in the tenant ${tenant}`
            throw new Error(`${place}: ${messageOf(cause)}`, { cause })
          },
        )
        done.set(name, [...(done.get(name) ?? []), tenant])
      }
    }
  }
  for (const module of common.library.modules) {
    if (!module.privateTo) for (const name of namesIn(module)) done.set(name, null)
  }
  await writeDone(transaction, done, common.firstTenant)
}

async function writeDone(transaction: Transaction, done: Done, tenant: string): Promise<void> {
  for (const [name, tenants] of done) {
    const id = hash('sha256', name, 'base64url')
    const stored = await transaction.load(MIGRATIONS, id)
    const fresh = newRow(MIGRATIONS, { id, tenant, createdBy: null }, { name, tenants })
    await (stored
      ? transaction.update(MIGRATIONS, stored, { tenants })
      : transaction.insert(MIGRATIONS, fresh))
  }
}
