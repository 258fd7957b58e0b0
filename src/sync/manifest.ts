import { hash } from 'node:crypto'
import { relativesOf } from '../access/rules.js'
import { viewOf } from '../access/view.js'
import { type Call, refusal } from '../kernel/call.js'
import type { Catalog } from '../kernel/catalog.js'
import type { LiveModel } from '../kernel/live.js'
import { entryOf } from '../model/memo.js'
import { type Manifest, PROTOCOL } from '../model/protocol.js'
import { compareText } from '../model/text.js'
import { columnOf } from '../store/placed.js'

export function requireMember(call: Call): void {
  if (!call.principal.isMember) throw refusal(call, 'sync')
}

export function manifestFor(call: Call): Manifest {
  requireMember(call)
  // A copy, or a view of every model would be kept for as long as the caller's rights are.
  const principal = { ...call.principal }
  const { modules, models } = call.runtime.catalog
  return {
    protocol: PROTOCOL,
    modules: Object.fromEntries([...modules.values()].map(({ name, version }) => [name, version])),
    models: Object.fromEntries(
      [...models.values()].map((model) => [model.name, viewOf(principal, model).spec]),
    ),
  }
}

const fingerprints = new WeakMap<Catalog, string>()

/**
 * Changes with any field or rule in code, whether or not its module's version does. It is the same
 * on every node, in whatever order each has loaded the modules.
 */
export function fingerprintOfCatalog(catalog: Catalog): string {
  return entryOf(fingerprints, catalog, () => {
    const facts = byName([...catalog.models.values()]).map((model) => {
      const { name, module, fields, appendOnly, dynamic, follows } = model
      return [
        name,
        module.version,
        fields,
        defaultsOf(model),
        appendOnly,
        dynamic,
        follows?.hop,
        rulesOf(model),
      ]
    })
    return hash('sha256', JSON.stringify(facts), 'base64url')
  })
}

/** Another version can give a column a default, which fills its records without a log entry. */
function defaultsOf(model: LiveModel): unknown[] {
  return Object.keys(model.fields).map((name) => model.table.fields[columnOf(model, name)]?.default)
}

/**
 * Those of a parent too, which the tenant may have switched off and which still decide. A grant may
 * test a field of any version, so `spec` counts as well.
 */
function rulesOf({ ruling, follows }: LiveModel): unknown[] {
  const own = byName(relativesOf(ruling)).map(({ spec, access, creatorAccess }) => [
    spec,
    access,
    creatorAccess,
  ])
  return follows ? [own, rulesOf(follows.parent)] : own
}

function byName<Named extends { name: string }>(list: readonly Named[]): Named[] {
  return list.toSorted((a, b) => compareText(a.name, b.name))
}
