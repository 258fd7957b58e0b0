import type { Catalog } from '../catalog.js'
import { isOfCore, type Operation } from '../live.js'

/** What these run or reach is held to the scope too. */
const HARMLESS_ACTIONS = ['core/invoke', 'core/createUpload', 'core/findUpload', 'core/fileLink']

/** The names of the operations that a key with this scope may run. Each pattern has at most one `*`. */
export function operationsInScope(catalog: Catalog, patterns: readonly string[]): Set<string> {
  const names = catalog.allOperations.filter(isOpenToKeys).map(({ name }) => name)
  return new Set(names.filter((name) => patterns.some((pattern) => fits(name, pattern))))
}

/** Whoever can write accounts or grants can give themselves a way in that outlasts the key. */
function isOpenToKeys(operation: Operation): boolean {
  if (operation.scope === 'server') return false
  if (HARMLESS_ACTIONS.includes(operation.name)) return true
  if (operation.type !== 'model') return operation.module.name !== 'core'
  return operation.operation === 'read' || !isOfCore(operation.model)
}

function fits(name: string, pattern: string): boolean {
  const [start = '', end] = pattern.split('*')
  if (end === undefined) return name === pattern
  return name.startsWith(start) && name.slice(start.length).endsWith(end)
}
