import { GraphQLError, GraphQLScalarType, valueFromASTUntyped } from 'graphql'
import { isObject } from '../../model/json.js'

/** The kernel checks every value, so these only carry them, and name them for tools. */
function carrier(name: string, description: string): GraphQLScalarType {
  return new GraphQLScalarType({ name, description })
}

export const JSON_VALUE = carrier('JSON', 'Any JSON value.')
export const DECIMAL = carrier('Decimal', 'An exact number, as a string.')
export const DATE = carrier('Date', 'A day, such as "2026-03-14".')
export const DATETIME = carrier('DateTime', 'An instant in ISO 8601. Answers have it in UTC.')
export const LONG = carrier('Long', 'A whole number of up to 53 bits.')

const OPERATOR = /^_(eq|ne|gte?|lte?|n?in|i?like|contains|startsWith|endsWith|and|or|not)$/

/** No field can start with an underscore and be named like an operator, so this is never ambiguous. */
function withOperators(filter: unknown): unknown {
  if (Array.isArray(filter)) return filter.map(withOperators)
  if (!isObject(filter)) return filter
  return Object.fromEntries(
    Object.entries(filter).map(([key, value]) => [
      key.replace(OPERATOR, '$$$1'),
      withOperators(value),
    ]),
  )
}

function parseFilter(filter: unknown): unknown {
  if (isObject(filter)) return withOperators(filter)
  throw new GraphQLError('A filter must be an object')
}

export const FILTER = new GraphQLScalarType({
  name: 'Filter',
  description: 'A filter. An operator may be written `_gte`, as GraphQL has no name like `$gte`.',
  parseValue: parseFilter,
  parseLiteral: (node, variables) => parseFilter(valueFromASTUntyped(node, variables)),
})
