import { OutstationError } from '../../model/errors.js'
import type { ActionOperation, LiveJob, LiveModel, LiveModule } from '../live.js'
import { moduleOf, qualify } from '../modules/names.js'

// What a name means in one module's code.

/** The version that `module` has of the module that a full name belongs to. */
export function reachModule(module: LiveModule, qualified: string): LiveModule {
  const owner = moduleOf(qualified)
  const reached = module.reachable.get(owner)
  if (reached) return reached
  throw new Error(`${qualified} belongs to ${owner}, which is not in the uses of ${module.name}`)
}

export function noSuch(what: string, name: string): OutstationError {
  return new OutstationError('not_found', `There is no ${what} ${name.slice(0, 200)}`)
}

export function reachModel(module: LiveModule, name: string): LiveModel {
  const qualified = qualify(module.name, name)
  const model = reachModule(module, qualified).models.get(qualified)
  if (model) return model
  throw noSuch('model', qualified)
}

/** A model that extends one of `module`'s own, from a module that is otherwise out of its reach. */
export function reachDescendant(module: LiveModule, name: string): LiveModel | undefined {
  if (!name.includes('/') || module.reachable.has(moduleOf(name))) return undefined
  return [...module.models.values()].map(({ descendants }) => descendants.get(name)).find(Boolean)
}

export function reachAction(module: LiveModule, name: string): ActionOperation {
  const qualified = qualify(module.name, name)
  const operation = reachModule(module, qualified).operations.get(qualified)
  if (operation?.type === 'action') return operation
  throw noSuch('action', qualified)
}

export function reachJob(module: LiveModule, name: string): LiveJob {
  const qualified = qualify(module.name, name)
  const job = reachModule(module, qualified).jobs.get(qualified)
  if (job) return job
  throw new Error(`There is no job ${qualified}`)
}
