import type { Audience } from '../model/schema.js'
import {
  covers,
  type Grant,
  isInAudience,
  kindOf,
  type Principal,
  SUBJECT_KINDS,
} from './principal.js'

export interface Gate {
  /** As in the registry. What has none is in no API key's scope. */
  name?: string
  /** What grants call it: `read`, `create`, `update`, `delete` or `module/action`. */
  operation: string
  /** Who passes when no grant decides. Empty: only those with a grant, as administrators have. */
  audience: readonly Audience[]
  scope: 'tenant' | 'server'
}

/** The first question: may the caller run the operation at all? */
export function mayRun(principal: Principal, gate: Gate): boolean {
  if (principal.scope && !principal.scope.has(gate.name ?? '')) return false
  if (gate.scope === 'server') return principal.isOperator
  const verdict = firstVerdict(gateGrants(principal, gate))
  return verdict ?? gate.audience.some((audience) => isInAudience(principal, audience))
}

export function gateGrants({ grants }: Principal, gate: Gate): Grant[] {
  return grants.filter(
    ({ model, group, operation }) =>
      model === null && group === null && covers(operation, gate.operation),
  )
}

/** The first level with any of these grants decides, and within it allow beats deny. */
function firstVerdict(grants: readonly Grant[]): boolean | undefined {
  if (grants.length === 0) return undefined
  for (const kind of SUBJECT_KINDS) {
    const level = grants.filter(({ subject }) => kindOf(subject) === kind)
    if (level.length > 0) return level.some(({ effect }) => effect === 'allow')
  }
  return undefined
}

/**
 * Whether grants give the caller every operation on every record of a model, named together with
 * those that it extends. With `*` for the model, that is all there is to being an administrator.
 */
export function hasFullControl(principal: Principal, ...lineage: string[]): boolean {
  const relevant = principal.grants.filter(({ model, record, operation, where, check }) => {
    if (model === null || !lineage.some((name) => covers(model, name))) return false
    return record === null && operation === '*' && where === null && check === null
  })
  return firstVerdict(relevant) ?? false
}
