import {
  type ASTVisitor,
  type DocumentNode,
  type ExecutionArgs,
  GraphQLError,
  type GraphQLSchema,
  getOperationAST,
  getVariableValues,
  MaxIntrospectionDepthRule,
  NoSchemaIntrospectionCustomRule,
  type OperationTypeNode,
  parse,
  specifiedRules,
  type ValidationContext,
  validate,
} from 'graphql'
import { z } from 'zod'
import type { Principal } from '../../access/principal.js'
import { parseShape, parseStorable } from '../../kernel/zod-errors.js'
import { checkCost, checkSize, GRAPHQL_LIMITS, tooLarge } from './limits.js'
import { detachLocations } from './locations.js'

const requestShape = z.object({
  query: z.string().max(GRAPHQL_LIMITS.characters),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
})

export type GraphqlRequest = z.output<typeof requestShape>

export function parseRequest(body: unknown): GraphqlRequest {
  const request = parseShape(requestShape, body)
  parseStorable(request.variables, 'variables')
  return request
}

export interface Prepared {
  args: ExecutionArgs
  type: OperationTypeNode
}

/** The library lets a subscription's only field be skipped, and then fails to run it. */
function unconditionalSubscriptionRule(context: ValidationContext): ASTVisitor {
  return {
    Directive(nodes) {
      if (context.getParentType()?.name !== 'Subscription') return
      context.reportError(new GraphQLError("A subscription's field takes no directive", { nodes }))
    },
  }
}

/** Our own limits cover introspection, and that rule takes exponential time on nested fragments. */
const RULES = [
  ...specifiedRules.filter((rule) => rule !== MaxIntrospectionDepthRule),
  unconditionalSubscriptionRule,
]
/** As with `/api/operations`, the description is only for those who have signed in. */
const RULES_FOR_STRANGERS = [...RULES, NoSchemaIntrospectionCustomRule]
const MOST_ERRORS = { maxErrors: 10 }

/** Throws, with an `AggregateError` where there are several reasons, unless the request may run. */
export function prepare(
  schema: GraphQLSchema,
  { isMember }: Principal,
  { query, variables, operationName }: GraphqlRequest,
): Prepared {
  const document = parseQuery(query)
  checkSize(document)
  const invalid = validate(schema, document, isMember ? RULES : RULES_FOR_STRANGERS, MOST_ERRORS)
  if (invalid.length > 0) throw new AggregateError(isMember ? invalid : invalid.map(withoutHints))

  const operation = getOperationAST(document, operationName)
  if (!operation) throw new GraphQLError('operationName must name one operation of the query')
  const type = operation.operation
  if (!schema.getRootType(type)) throw new GraphQLError(`There is no ${type} that you may run`)
  const definitions = operation.variableDefinitions ?? []
  const { errors, coerced } = getVariableValues(schema, definitions, variables ?? {}, MOST_ERRORS)
  if (errors) throw new AggregateError(errors.map(withoutValue))
  checkCost(schema, document, operation, coerced)
  return { args: { schema, document, operationName, variableValues: variables }, type }
}

function parseQuery(query: string): DocumentNode {
  try {
    return detachLocations(parse(query, { maxTokens: GRAPHQL_LIMITS.tokens }))
  } catch (error) {
    throw error instanceof RangeError ? tooLarge('The query is nested too deeply') : error
  }
}

function withoutHints({ message, nodes }: GraphQLError): GraphQLError {
  return new GraphQLError(message.replace(/ Did you mean .*/s, ''), { nodes })
}

/** The library quotes the whole variable, which may hold a password. */
function withoutValue(error: GraphQLError): GraphQLError {
  const { message, nodes, originalError } = error
  const variable = /^(Variable "\$\w+") got invalid value/.exec(message)?.[1]
  if (!variable) return error
  const reason = originalError?.message.replace(/(cannot represent[^:]*):.*/s, '$1')
  return new GraphQLError(`${variable} is invalid: ${reason}`, { nodes })
}
