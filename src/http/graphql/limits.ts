import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isListType,
  Kind,
  type OperationDefinitionNode,
  type SelectionSetNode,
  valueFromASTUntyped,
  visit,
} from 'graphql'
import { OutstationError } from '../../model/errors.js'
import { entryOf } from '../../model/memo.js'

export const GRAPHQL_LIMITS = {
  characters: 200_000,
  tokens: 5000,
  /** Fields and fragment spreads, as written. */
  selections: 500,
  /** Of one name, among the fields that have arguments. */
  repeats: 20,
  depth: 10,
  /** About the number of values in the answer. */
  cost: 200_000,
  /** Values of introspection in the answer. A field of the schema takes about 12. */
  described: 500_000,
  /** On one WebSocket at a time. */
  operations: 100,
} as const

/** Each is a query or a transaction of its own. */
const ROOT_FIELD_COST = 1000
/** For a list whose length is not known until it has been read. */
const ASSUMED_LENGTH = 10

export function tooLarge(message: string): OutstationError {
  return new OutstationError('too_large', message)
}

/** Comes before validation, which compares every two fields of one name, and their arguments. */
export function checkSize(document: DocumentNode): void {
  const repeats = new Map<string, number>()
  let selections = 0
  visit(document, {
    SelectionSet(node) {
      selections += node.selections.length
      if (selections <= GRAPHQL_LIMITS.selections) return
      throw tooLarge(`The query has more than ${GRAPHQL_LIMITS.selections} fields`)
    },
    Field({ alias, name, arguments: given = [] }) {
      if (given.length === 0) return
      const key = (alias ?? name).value
      const count = (repeats.get(key) ?? 0) + 1
      repeats.set(key, count)
      if (count <= GRAPHQL_LIMITS.repeats) return
      throw tooLarge(`The query has ${key} more than ${GRAPHQL_LIMITS.repeats} times. Use aliases`)
    },
  })
}

interface Weight {
  cost: number
  depth: number
}

/** Refuses a valid operation that is too deep or too dear, before any of it runs. */
export function checkCost(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  variables: Record<string, unknown>,
): void {
  const root = schema.getRootType(operation.operation) as GraphQLObjectType
  const scale = new Scale(schema, root, document, variables)
  const { cost, depth } = scale.weigh(root, operation.selectionSet)
  if (depth > GRAPHQL_LIMITS.depth) {
    throw tooLarge(`The query is ${depth} levels deep, and may be ${GRAPHQL_LIMITS.depth}`)
  }
  if (cost > GRAPHQL_LIMITS.cost) {
    throw tooLarge(`The query costs ${cost}, and may cost ${GRAPHQL_LIMITS.cost}. Lower its limits`)
  }
}

/** The schema has no interfaces or unions, so a fragment is always on the type that it is used in. */
class Scale {
  private readonly fragments = new Map<string, FragmentDefinitionNode>()
  /** Fragments can double a query at each level. */
  private readonly weighed = new Map<SelectionSetNode, Weight>()

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly root: GraphQLObjectType,
    { definitions }: DocumentNode,
    private readonly variables: Record<string, unknown>,
  ) {
    for (const node of definitions) {
      if (node.kind === Kind.FRAGMENT_DEFINITION) this.fragments.set(node.name.value, node)
    }
  }

  weigh(type: GraphQLObjectType, set: SelectionSetNode): Weight {
    return entryOf(this.weighed, set, () => {
      const weights = set.selections.map((node) => {
        if (node.kind === Kind.FIELD) return this.weighField(type, node)
        const fragment =
          node.kind === Kind.INLINE_FRAGMENT ? node : this.fragments.get(node.name.value)
        return this.weigh(type, (fragment as FragmentDefinitionNode).selectionSet)
      })
      return {
        cost: weights.reduce((sum, { cost }) => sum + cost, 0),
        depth: Math.max(...weights.map(({ depth }) => depth)),
      }
    })
  }

  private weighField(parent: GraphQLObjectType, node: FieldNode): Weight {
    const own = parent === this.root ? ROOT_FIELD_COST : 1
    if (!node.selectionSet) return { cost: own, depth: 1 }
    const name = node.name.value
    const field = parent.getFields()[name]
    // The two fields that lead into introspection are in no type.
    const type = field
      ? getNamedType(field.type)
      : this.schema.getType(name === '__schema' ? '__Schema' : '__Type')
    const inner = this.weigh(type as GraphQLObjectType, node.selectionSet)
    // Tools unwrap lists with a long chain of these.
    const step = parent.name === '__Type' && name === 'ofType' ? 0 : 1
    const times = field ? this.lengthOf(field, node) : 1
    return { cost: own + times * inner.cost, depth: step + inner.depth }
  }

  private lengthOf(field: GraphQLField<unknown, unknown>, node: FieldNode): number {
    const limit = field.args.find(({ name }) => name === 'limit')
    if (limit) {
      const given = node.arguments?.find(({ name }) => name.value === 'limit')
      const value = given && valueFromASTUntyped(given.value, this.variables)
      return Math.max(1, Number(value ?? limit.defaultValue ?? ASSUMED_LENGTH))
    }
    const isList = isListType(getNullableType(field.type))
    return isList && !field.extensions.isLimited ? ASSUMED_LENGTH : 1
  }
}
