import { ALWAYS, and, type Condition, not, or } from './condition.js'
import { fieldError } from './errors.js'
import { parseOperator } from './filter-operators.js'
import { expectObject, isObject } from './json.js'
import * as LIMITS from './limits.js'
import { type Path, parsePath } from './path.js'
import type { ModelLookup, ModelSpec } from './schema.js'

export interface FilterOptions {
  /** Lets paths follow references. Without it a filter can use only the record's own fields. */
  lookup?: ModelLookup
  /** Takes the place of `parseOperator`, for filters in which an argument may be a variable. */
  parseTest?(test: FilterTest): Condition
}

export interface FilterTest {
  name: string
  path: Path
  operator: string
  argument: unknown
  isNegated: boolean
}

/** Validates a filter from outside and turns it into a condition. */
export function parseFilter(
  model: ModelSpec,
  filter: unknown,
  options: FilterOptions = {},
): Condition {
  return filter === undefined ? ALWAYS : new FilterParser(model, options).parse(filter, TOP)
}

interface Place {
  depth: number
  /** Whether an odd number of `$not` surround this place. */
  negated: boolean
}

const TOP: Place = { depth: 0, negated: false }

function deeper({ depth, negated }: Place, negate = false): Place {
  if (depth >= LIMITS.filterDepth) {
    throw fieldError('where', 'too_deep', `is nested more than ${LIMITS.filterDepth} levels deep`)
  }
  return { depth: depth + 1, negated: negated !== negate }
}

class FilterParser {
  #parts = 0
  #hops = 0
  readonly #model: ModelSpec
  readonly #options: FilterOptions

  constructor(model: ModelSpec, options: FilterOptions) {
    this.#model = model
    this.#options = options
  }

  parse(filter: unknown, place: Place): Condition {
    const entries = Object.entries(expectObject(filter, 'where'))
    if (entries.length === 0) this.#countPart()
    return and(...entries.map(([key, value]) => this.#parseEntry(key, value, place)))
  }

  #countPart(): void {
    if (++this.#parts > LIMITS.filterTests) {
      throw fieldError('where', 'too_large', `has more than ${LIMITS.filterTests} tests`)
    }
  }

  /** Each hop is a subquery that repeats the access rules of its model. */
  #countHops({ hops }: Path): void {
    this.#hops += hops.length
    if (this.#hops <= LIMITS.filterHops) return
    throw fieldError(
      'where',
      'too_large',
      `follows more than ${LIMITS.filterHops} references in all`,
    )
  }

  #parseEntry(key: string, value: unknown, place: Place): Condition {
    if (key === '$not') return not(this.parse(value, deeper(place, true)))
    if (key === '$and' || key === '$or') {
      if (!Array.isArray(value)) throw fieldError(key, 'type', 'must be a list of filters')
      if (value.length === 0) this.#countPart()
      const parts = value.map((filter) => this.parse(filter, deeper(place)))
      return key === '$and' ? and(...parts) : or(...parts)
    }
    if (key.startsWith('$')) {
      throw fieldError(key, 'unknown_operator', 'is not one of $and, $or and $not')
    }
    return this.#parseTests(key, parsePath(this.#model, key, this.#options.lookup), value, place)
  }

  #parseTests(name: string, path: Path, tests: unknown, place: Place): Condition {
    const operators = Object.entries(isObject(tests) ? tests : { $eq: tests })
    if (operators.length === 0) throw fieldError(name, 'type', 'needs a value or an operator')
    const conditions = operators.map(([operator, argument]) => {
      if (operator === '$not')
        return not(this.#parseTests(name, path, argument, deeper(place, true)))
      this.#countPart()
      this.#countHops(path)
      const test = { name, path, operator, argument, isNegated: place.negated }
      return this.#options.parseTest?.(test) ?? parseOperator(name, path, operator, argument)
    })
    return and(...conditions)
  }
}
