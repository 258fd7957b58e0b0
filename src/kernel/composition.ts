import { own } from '../model/json.js'
import { type Call, transact } from './call.js'
import type { Catalog } from './catalog.js'
import { parseInput } from './input.js'
import type { LiveModule } from './live.js'
import { runModuleCode } from './module-code.js'
import type { Context } from './modules/context-types.js'
import { entriesOf, qualify } from './modules/names.js'
import { labelOf, satisfies } from './modules/order.js'
import { observeEvent } from './observe.js'

// How modules call each other. Each side gets a `ctx` of its own module, with the same caller and
// in the same transaction.

type ContextOf = (module: LiveModule) => Context

/** `ctx.service(name)`: what the version that `module` uses offers. */
export function serviceOf(module: LiveModule, name: string, contextOf: ContextOf): object {
  const provider = module.reachable.get(name)
  if (!provider) throw new Error(`${name} is not in the uses of ${module.name}`)
  const { services } = provider.declared
  if (services.length === 0) throw new Error(`${labelOf(provider)} offers no services`)
  return Object.assign({}, ...services.map((make) => make(contextOf(provider))))
}

/** `ctx.extensions(point)`: every implementation that the tenant has, by `module/name`. */
export function extensionsOf(
  catalog: Catalog,
  module: LiveModule,
  point: string,
  contextOf: ContextOf,
): Map<string, unknown> {
  if (!own(module.declared.extensionPoints, point)) {
    throw new Error(`${point} is not among the extensionPoints of ${labelOf(module)}`)
  }
  const found = new Map<string, unknown>()
  for (const other of dependantsOf(catalog, module)) {
    for (const [name, makers] of entriesOf(other.declared.implement)) {
      if (qualify(other.name, name) !== `${module.name}/${point}`) continue
      for (const [key, make] of Object.entries(makers)) {
        found.set(`${other.name}/${key}`, make(contextOf(other)))
      }
    }
  }
  return found
}

/** `ctx.emit(event)`. The listeners commit together with the emitter, or not at all. */
export function emit(
  outer: Call,
  module: LiveModule,
  event: string,
  given: unknown,
): Promise<void> {
  const schema = own(module.declared.events, event)
  if (!schema) throw new Error(`${event} is not among the events of ${labelOf(module)}`)
  const name = `${module.name}/${event}`
  return transact(outer, async (call) => {
    const payload = await parseInput(schema, given)
    for (const other of dependantsOf(call.runtime.catalog, module)) {
      for (const [heard, listener] of entriesOf(other.declared.on)) {
        if (qualify(other.name, heard) !== name) continue
        await runModuleCode(call, other, `The listener of ${other.name} to ${name}`, (ctx) =>
          listener(structuredClone(payload), ctx),
        )
      }
    }
    await observeEvent(call, name, payload)
  })
}

/** `module` itself, and of each other the tenant's newest version that was written for this one. */
function dependantsOf(catalog: Catalog, module: LiveModule): LiveModule[] {
  const fits = ({ declared }: LiveModule): boolean => {
    const range = own(declared.uses, module.name)
    return range !== undefined && satisfies(module, range)
  }
  const others = [...catalog.modules.keys()].flatMap(
    (name) => catalog.versionsOf(name).find(fits) ?? [],
  )
  return [module, ...others]
}
