import { operandOf } from '../../model/condition.js'
import { columnOf } from '../../store/placed.js'
import { checkRule } from '../jobs/occurrences.js'
import type { LiveModule, LiveObserver, OfModule, Operation } from '../live.js'
import { entriesOf, qualify, within } from '../modules/names.js'
import { reachModel, reachModule } from './reach.js'

/** Registers all that a module has besides models, and checks the names that it uses. */
export function linkCode(module: LiveModule): void {
  const { actions, routes, sockets, jobs, checks, authenticators } = module.declared
  for (const [own, { access: audience, ...action }] of entriesOf(actions)) {
    within(`actions.${own}`, () => {
      const targetModel = action.target && reachModel(module, action.target.model)
      const target = action.target && { ...action.target, model: targetModel?.name as string }
      const handles = action.handles ? reachModel(module, action.handles).name : target?.model
      const gate = gateOf(module, own)
      add(module, { ...action, ...gate, type: 'action', audience, target, targetModel, handles })
    })
  }
  for (const [own, { access: audience, ...route }] of entriesOf(routes)) {
    within(`routes.${own}`, () =>
      add(module, { ...route, ...gateOf(module, own), type: 'route', audience }),
    )
  }
  for (const [own, { access: audience, ...socket }] of entriesOf(sockets)) {
    within(`sockets.${own}`, () =>
      add(module, { ...socket, ...gateOf(module, own), type: 'socket', audience }),
    )
  }
  for (const [own, job] of entriesOf(jobs)) within(`jobs.${own}`, () => checkRule(job))
  within('jobs', () => register(module.jobs, module, jobs))
  within('checks', () => register(module.checks, module, checks))
  for (const [own, { model }] of entriesOf(authenticators)) {
    if (model) within(`authenticators.${own}.model`, () => checkOwnUsers(module, model))
  }
  within('authenticators', () => register(module.authenticators, module, authenticators))
  within('migrations', () => register(new Map(), module, module.declared.migrations))
  within('implement', () => checkOffered(module, module.declared.implement, 'extensionPoints'))
  within('on', () => checkOffered(module, module.declared.on, 'events'))
  module.observers = within('observe', () =>
    module.declared.observe.map((observer) => linkObserver(module, observer)),
  )
}

function linkObserver(
  module: LiveModule,
  { model: name, field, run }: LiveModule['declared']['observe'][number],
): LiveObserver {
  const model = reachModel(module, name)
  const spec = model.fields[field]
  if (spec?.kind !== 'text' || spec.transient) {
    throw new Error(`field must name a stored text field of ${model.name}`)
  }
  const column = operandOf(columnOf(model, field), spec)
  return { table: model.table.name, column, run: run as LiveObserver['run'] }
}

function checkOwnUsers(module: LiveModule, name: string): void {
  const model = reachModel(module, name)
  if (model.module === module && model.table.name === 'core/user') return
  throw new Error('must be a model of this module that extends core/user')
}

function gateOf(module: LiveModule, own: string): OfModule<{ operation: string }> {
  const name = `${module.name}/${own}`
  return { name, operation: name, module }
}

function add({ operations }: LiveModule, operation: Operation): void {
  if (operations.has(operation.name)) throw new Error('is declared twice')
  operations.set(operation.name, operation)
}

function register<Declared>(
  registry: Map<string, OfModule<Declared>>,
  module: LiveModule,
  steps: readonly Record<string, Declared>[],
): void {
  for (const [own, declared] of entriesOf(steps)) {
    const name = `${module.name}/${own}`
    if (registry.has(name)) throw new Error(`${own} is declared twice`)
    registry.set(name, { ...declared, name, module })
  }
}

function checkOffered(
  module: LiveModule,
  steps: readonly Record<string, unknown>[],
  list: 'extensionPoints' | 'events',
): void {
  for (const [given] of entriesOf(steps)) {
    const name = qualify(module.name, given)
    const { declared } = reachModule(module, name)
    const own = name.slice(declared.name.length + 1)
    if (Object.hasOwn(declared[list], own)) continue
    throw new Error(`${own} is not among the ${list} of ${declared.name}@${declared.version}`)
  }
}
