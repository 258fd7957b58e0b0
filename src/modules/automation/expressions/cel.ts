import { createContext, Script } from 'node:vm'
import { Environment } from '@marcbachmann/cel-js'
import { type Json, OutstationError } from '../../../index.js'
import { limitBuilding, registerCountedJoin } from './allowance.js'

/** Other requests wait for this long at most. */
const LONGEST_MILLISECONDS = 250
const LONGEST_RESULT = 4_000_000

export const VARIABLES = [
  'record',
  'before',
  'after',
  'payload',
  'event',
  'sources',
  'results',
] as const
export type Scope = Record<(typeof VARIABLES)[number], Json>

/** Evaluating it takes too long, as it will again. */
export const TOO_COSTLY = 'too_costly'

const ARITHMETIC: Record<string, (left: number, right: number) => number> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '%': (left, right) => left % right,
}

const environment = new Environment({
  homogeneousAggregateLiterals: false,
  enableOptionalTypes: true,
  limits: { maxAstNodes: 1000, maxDepth: 50 },
}).registerVariable('now', 'google.protobuf.Timestamp')
for (const name of VARIABLES) environment.registerVariable(name, 'dyn')
registerCountedJoin(environment)
// A number from JSON is a double and `1` is an int, which CEL by itself refuses to add.
for (const [operator, apply] of Object.entries(ARITHMETIC)) {
  const mixed = (left: number | bigint, right: number | bigint) =>
    apply(Number(left), Number(right))
  environment.registerOperator(`double ${operator} int: double`, mixed)
  environment.registerOperator(`int ${operator} double: double`, mixed)
}

/** Why it cannot be evaluated, if that shows without values. */
export function faultIn(expression: string): string | undefined {
  try {
    const { error } = environment.check(expression)
    return error && summaryOf(error)
  } catch (error) {
    return summaryOf(error)
  }
}

/** Call it inside `bounded`. */
export function evaluate(expression: string, scope: Scope): Json {
  try {
    const parsed = environment.parse(expression)
    limitBuilding(parsed.ast)
    return toJson(parsed({ ...variablesOf(scope), now: new Date() }))
  } catch (error) {
    const quoted = expression.trim().slice(0, 200)
    throw new OutstationError('expression', `Cannot work out ${quoted}: ${summaryOf(error)}`)
  }
}

const variablesByScope = new WeakMap<Scope, object>()

function variablesOf(scope: Scope): object {
  const variables = variablesByScope.get(scope) ?? Object.fromEntries(mapOf(scope))
  variablesByScope.set(scope, variables)
  return variables
}

/** The library tells an object's type by its `constructor`, which a user's key may hide. */
function mapOf(values: Record<string, Json>): Map<string, unknown> {
  const withMaps = (value: Json): unknown => {
    if (Array.isArray(value)) return value.map(withMaps)
    return typeof value === 'object' && value !== null ? mapOf(value) : value
  }
  return new Map(Object.entries(values).map(([key, value]) => [key, withMaps(value)]))
}

function toJson(value: unknown): Json {
  let length = 0
  const text = JSON.stringify(value, (key, part: unknown) => {
    length += key.length + (typeof part === 'string' ? part.length : 1)
    if (length > LONGEST_RESULT) throw new Error(`it gives over ${LONGEST_RESULT} characters`)
    if (typeof part === 'bigint') return Number(part)
    if (typeof part === 'number' && !Number.isFinite(part)) throw new Error(`it gives ${part}`)
    return part instanceof Map ? Object.fromEntries(part) : part
  })
  return JSON.parse(text ?? 'null')
}

/** The library adds lines that draw the place. */
function summaryOf(error: unknown): string {
  return String((error as Error).message)
    .split('\n', 1)[0]
    ?.slice(0, 300) as string
}

const stopwatch = { script: new Script('work()'), context: createContext({}) }

/**
 * CEL always ends, but nested macros and `matches` can take hours to. This stops `work` wherever it is.
 * The context isolates nothing and is not meant to: it is only what a time limit needs.
 */
export function bounded<Result>(work: () => Result): Result {
  const { script, context } = stopwatch
  const before = process.cpuUsage()
  try {
    context.work = work
    return script.runInContext(context, { timeout: LONGEST_MILLISECONDS })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error
    const { user, system } = process.cpuUsage(before)
    // A busy machine, and not the expression, has used up the time.
    if ((user + system) / 1000 < LONGEST_MILLISECONDS / 10) return bounded(work)
    const message = `An expression took more than ${LONGEST_MILLISECONDS} ms`
    throw new OutstationError(TOO_COSTLY, message)
  } finally {
    context.work = undefined
  }
}
