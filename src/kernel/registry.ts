import type { Catalog } from './catalog.js'
import type { Registry } from './modules/observer-types.js'
import { isObservable } from './observe.js'

/** `ctx.registry`. */
export function registryOf(catalog: Catalog): Registry {
  return {
    models: () => [...catalog.models.keys()].filter(isObservable),
    events: () =>
      [...catalog.modules.values()].flatMap(({ name, declared }) =>
        Object.keys(declared.events).map((event) => `${name}/${event}`),
      ),
    isTransactional(name) {
      const operation = catalog.invokable(name)
      return operation.type === 'model' || operation.transaction
    },
  }
}
