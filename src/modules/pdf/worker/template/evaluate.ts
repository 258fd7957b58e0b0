import { BUILT_INS } from './built-ins.js'
import { excerpt, Mistake } from './mistake.js'
import { operate } from './operators.js'
import type { Expression } from './parse-expression.js'
import { asBoolean, asNumber, asObject, type Formats, isObject, Markup, Moment } from './values.js'

/** One pass through a `<#list>`. */
export interface Pass {
  values: Map<string, unknown>
  index: number
  hasNext: boolean
}

export interface Scope {
  variables: Map<string, unknown>
  /** The innermost last. */
  passes: Pass[]
  formats: Formats
}

const OF_A_PASS = new Map<string, (pass: Pass) => unknown>([
  ['index', ({ index }) => index],
  ['counter', ({ index }) => index + 1],
  ['has_next', ({ hasNext }) => hasNext],
  ['is_first', ({ index }) => index === 0],
  ['is_last', ({ hasNext }) => !hasNext],
  ['item_parity', ({ index }) => (index % 2 === 0 ? 'odd' : 'even')],
])

/** Never gives `null` or `undefined`: a value that is missing is a mistake. */
export function evaluate(expression: Expression, scope: Scope): unknown {
  const value = lookUp(expression, scope)
  if (value !== undefined && value !== null) return value
  const name = excerpt(expression.source)
  const advice = `Give it one, or a default as in ${name}!"none"`
  throw new Mistake(`${name} has no value. ${advice}`, 'missing_variable')
}

/** `undefined` if it, or any value that it needs, is missing. */
function evaluateIfPresent(expression: Expression, scope: Scope): unknown {
  try {
    return lookUp(expression, scope) ?? undefined
  } catch (error) {
    if (error instanceof Mistake && error.code === 'missing_variable') return undefined
    throw error
  }
}

function lookUp(expression: Expression, scope: Scope): unknown {
  const value = (inner: Expression): unknown => evaluate(inner, scope)
  switch (expression.kind) {
    case 'literal':
      return expression.value
    case 'list':
      return expression.items.map(value)
    case 'now':
      return new Moment(new Date(), 'datetime', true)
    case 'variable':
      return variable(expression.name, scope)
    case 'member': {
      const container = lookUp(expression.of, scope) ?? undefined
      return container === undefined ? undefined : member(container, value(expression.key))
    }
    case 'exists':
      return evaluateIfPresent(expression.of, scope) !== undefined
    case 'default': {
      const { of, otherwise } = expression
      return evaluateIfPresent(of, scope) ?? (otherwise ? value(otherwise) : '')
    }
    case 'not':
      return !asBoolean(value(expression.of))
    case 'negative':
      return -asNumber(value(expression.of))
    case 'builtIn':
      return builtIn(expression, scope)
    case 'binary': {
      const { operator, left, right } = expression
      if (operator === '&&') return asBoolean(value(left)) && asBoolean(value(right))
      if (operator === '||') return asBoolean(value(left)) || asBoolean(value(right))
      return operate(operator, value(left), value(right), scope.formats)
    }
  }
}

function variable(name: string, scope: Scope): unknown {
  const values = passOf(name, scope)?.values ?? scope.variables
  if (values.has(name)) return values.get(name)
  // The older spelling of `item?index` and `item?has_next`.
  const [, item = '', fact = ''] = /^(.+?)_(index|has_next)$/.exec(name) ?? []
  const pass = passOf(item, scope)
  return pass && OF_A_PASS.get(fact)?.(pass)
}

function passOf(name: string, { passes }: Scope): Pass | undefined {
  return passes.findLast(({ values }) => values.has(name))
}

/** Only what the data itself holds can be reached, and nothing that JavaScript adds to it. */
function member(container: unknown, key: unknown): unknown {
  if (Array.isArray(container)) return container[asNumber(key)]
  const object = asObject(container)
  return Object.hasOwn(object, String(key)) ? object[String(key)] : undefined
}

function builtIn(
  { of, name, parameters }: Expression & { kind: 'builtIn' },
  scope: Scope,
): unknown {
  if (name === 'has_content') return hasContent(evaluateIfPresent(of, scope))
  if (name === 'then') {
    const chosen = parameters[asBoolean(evaluate(of, scope)) ? 0 : 1]
    if (!chosen) throw new Mistake('?then needs two parameters', 'syntax')
    return evaluate(chosen, scope)
  }
  const ofPass = OF_A_PASS.get(name)
  if (ofPass) {
    const pass = passOf(of.source, scope)
    if (!pass) throw new Mistake(`?${name} is only for the item of a <#list>`, 'syntax')
    return ofPass(pass)
  }
  const apply = BUILT_INS.get(name)
  if (!apply) throw new Mistake(`?${excerpt(name)} is not a supported built-in`, 'syntax')
  const given = parameters.map((parameter) => evaluate(parameter, scope))
  return apply(evaluate(of, scope), given, scope.formats)
}

function hasContent(value: unknown): boolean {
  if (value instanceof Markup) return value.html !== ''
  if (Array.isArray(value) || isObject(value)) return Object.keys(value).length > 0
  return value !== undefined && value !== ''
}
