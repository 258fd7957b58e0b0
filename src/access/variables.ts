import { ALWAYS, type Condition, NEVER } from '../model/condition.js'
import { fieldError, isInvalid } from '../model/errors.js'
import type { FilterTest } from '../model/filter.js'
import { parseOperator } from '../model/filter-operators.js'
import type { Json } from '../model/json.js'
import type { Operand } from '../model/path.js'

/** Gives meaning to `$user`, `$tenant`, `$roles` and `$user.attributes.x` in a grant's filter. */
export interface Variables {
  resolve(variable: string): Json
  /** Whether a test counts towards a match when its variable has no value that fits the field. */
  matchWhenMissing: boolean
}

const VARIABLE = /^\$(user|tenant|roles|user\.attributes\..+)$/

/** A `parseTest` for `parseFilter`. */
export function withVariables(variables: Variables): (test: FilterTest) => Condition {
  return ({ name, path, operator, argument, isNegated }) => {
    if (![argument].flat().some(isVariable)) return parseOperator(name, path, operator, argument)
    const bound = bindVariables(path.operand, argument, variables)
    try {
      if (bound !== null) return parseOperator(name, path, widen(operator, bound), bound)
    } catch (error) {
      if (!isInvalid(error) || error.errors?.[name]?.code === 'unknown_operator') throw error
    }
    return variables.matchWhenMissing !== isNegated ? ALWAYS : NEVER
  }
}

function isVariable(value: unknown): value is string {
  if (typeof value !== 'string' || !/^\$(user|tenant|roles)/.test(value)) return false
  if (VARIABLE.test(value)) return true
  throw fieldError(value, 'unknown_variable', 'is not $user, $tenant, $roles or $user.attributes.x')
}

/** Returns `null` if any variable has no value. */
function bindVariables(operand: Operand, argument: unknown, variables: Variables): unknown {
  const bind = (value: unknown): unknown =>
    isVariable(value) ? fitting(operand, value, variables.resolve(value)) : value
  if ([argument].flat().some((value) => isVariable(value) && bind(value) === null)) return null
  return Array.isArray(argument) ? argument.flatMap(bind) : bind(argument)
}

/** Of a list, the items that a choice field can hold. A caller may well have no role among them. */
function fitting({ field: { choices } }: Operand, variable: string, value: Json): Json {
  if (!choices || !Array.isArray(value)) return value
  const items = value.filter((item) => choices.includes(item as string))
  return items.length === 0 && value.length > 0 && variable !== '$roles' ? null : items
}

/** `{ team: '$roles' }` means any of them. */
function widen(operator: string, argument: unknown): string {
  if (!Array.isArray(argument)) return operator
  if (operator === '$eq') return '$in'
  return operator === '$ne' ? '$nin' : operator
}
