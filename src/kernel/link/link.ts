import { entryOf } from '../../model/memo.js'
import type { LiveModule, Natives, Operation } from '../live.js'
import { within } from '../modules/names.js'
import { type LoadedModule, newestFirst, resolveUses } from '../modules/order.js'
import { linkCode } from './code.js'
import { ModelLinker } from './models.js'
import type { Placement } from './placement.js'
import { noSuch, reachModel } from './reach.js'
import { relateModels } from './relations.js'
import { Rulings } from './rulings.js'

/** The versions of each module, newest first. A module comes after those that it uses. */
export type Linked = ReadonlyMap<string, readonly LiveModule[]>

/** Joins the modules that a tenant has. Throws, naming the file and the cause, if they do not fit. */
export function link(
  modules: readonly LoadedModule[],
  natives: Natives,
  placement: Placement,
): Linked {
  const uses = resolveUses(modules)
  const rulings = new Rulings(modules, placement)
  const live = new Map<LoadedModule, LiveModule>()
  const linked = new Map<string, LiveModule[]>()
  for (const [declared, used] of uses) {
    const reachable = [
      ...(linked.get('core') ?? []),
      ...used.map((other) => live.get(other) as LiveModule),
    ]
    const module = emptyModule(declared, reachable)
    within(declared.source, () => {
      new ModelLinker(module, placement, rulings).link()
      if (declared.name === 'core') addNatives(module, natives)
      linkCode(module)
    })
    live.set(declared, module)
    entryOf(linked, declared.name, () => []).push(module)
  }

  for (const [name, versions] of linked) linked.set(name, newestFirst(versions))
  const all = [...linked.values()].flat()
  relateModels(
    all.flatMap(({ models }) => [...models.values()]),
    rulings,
  )
  const operations = all.flatMap((module) => [...module.operations.values()])
  applyNewestGates(operations)
  for (const { declared } of all)
    within(declared.source, () => checkActionRules(declared, operations))
  return linked
}

export function emptyModule(declared: LoadedModule, used: readonly LiveModule[]): LiveModule {
  const module: LiveModule = {
    name: declared.name,
    version: declared.version,
    declared,
    reachable: new Map(),
    models: new Map(),
    operations: new Map(),
    jobs: new Map(),
    checks: new Map(),
    authenticators: new Map(),
    observers: [],
  }
  for (const other of [...used, module]) module.reachable.set(other.name, other)
  return module
}

function addNatives(core: LiveModule, { actions, jobs, addUserHooks }: Natives): void {
  const { declared } = core
  core.declared = {
    ...declared,
    actions: [...declared.actions, actions],
    jobs: [...declared.jobs, jobs],
  }
  addUserHooks(reachModel(core, 'user'))
}

/** Calling an old version is no way around what the newest has closed. */
function applyNewestGates(newestFirst: readonly Operation[]): void {
  const newest = new Map<string, Operation>()
  for (const operation of newestFirst) {
    const ruling = entryOf(newest, operation.name, () => operation)
    if (operation.type === 'model') continue
    operation.audience = ruling.audience
    operation.scope = ruling.scope
    if (operation.type !== 'action' || ruling.type !== 'action' || !ruling.target) continue
    // Its own names the input that its code acts on.
    operation.target ??= ruling.target
    operation.targetModel ??= ruling.targetModel
  }
}

/** A misspelt action in an `access` list would otherwise deny without a word. */
function checkActionRules({ models }: LoadedModule, operations: readonly Operation[]): void {
  for (const [name, { access }] of Object.entries(models)) {
    const unknown = access
      .flatMap(({ allow }) => allow)
      .find((named) => named.includes('/') && !operations.some(({ name }) => name === named))
    if (unknown) throw new Error(`models.${name}.access: ${noSuch('action', unknown).message}`)
  }
}
