import { hash } from 'node:crypto'
import { GraphQLObjectType, GraphQLSchema } from 'graphql'
import { mayRun } from '../../access/gate.js'
import type { Principal } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import { identityOf } from '../../kernel/auth/identity.js'
import type { Call } from '../../kernel/call.js'
import type { Catalog } from '../../kernel/catalog.js'
import { isOffered } from '../../kernel/describe/operations.js'
import type { Operation } from '../../kernel/live.js'
import { BoundedMap, entryOf } from '../../model/memo.js'
import { actionField } from './action-field.js'
import {
  aggregateField,
  asking,
  changesField,
  createField,
  deleteField,
  getField,
  listField,
  type RootField,
  updateField,
} from './model-fields.js'
import { graphqlName, TypeNames } from './names.js'
import { RecordTypes } from './record-types.js'
import { JSON_VALUE } from './scalars.js'

const MOST_SCHEMAS_KEPT = 100

const ME: RootField = {
  type: JSON_VALUE,
  description: 'Your account, tenant and roles.',
  resolve: asking(identityOf),
}

/** Gives each caller a schema of what they may run and see. Callers with the same rights share one. */
export class Schemas {
  private readonly digests = new WeakMap<Principal, WeakMap<Catalog, string>>()
  private readonly catalogNumbers = new WeakMap<Catalog, number>()
  private readonly kept = new BoundedMap<string, GraphQLSchema>(MOST_SCHEMAS_KEPT)
  private catalogsSeen = 0

  of({ principal, runtime: { catalog } }: Call): GraphQLSchema {
    // A copy, or a view of every model would be kept for as long as the caller's rights are.
    const viewer = { ...principal }
    const byCatalog = entryOf(this.digests, principal, () => new WeakMap())
    const digest = entryOf(byCatalog, catalog, () => digestOf(viewer, catalog))
    const number = entryOf(this.catalogNumbers, catalog, () => ++this.catalogsSeen)
    return entryOf(this.kept, `${number} ${digest}`, () => buildSchema(viewer, catalog))
  }

  clear(): void {
    this.kept.clear()
  }
}

function offeredTo(principal: Principal, catalog: Catalog): Operation[] {
  return [...catalog.operations.values()].filter((operation) => isOffered(principal, operation))
}

/** All that `buildSchema` asks of a principal. Resolvers never do: they get the caller of their run. */
function digestOf(principal: Principal, catalog: Catalog): string {
  const models = [...catalog.linked.values()].flat().flatMap(({ models }) => [...models.values()])
  const facts = [
    offeredTo(principal, catalog).map(({ name }) => name),
    models.map((model) => [
      mayRun(principal, model.operations.read),
      viewOf(principal, model).spec,
    ]),
  ]
  return hash('sha256', JSON.stringify(facts), 'base64url')
}

function buildSchema(principal: Principal, catalog: Catalog): GraphQLSchema {
  const names = new TypeNames()
  const types = new RecordTypes(principal, catalog, names)
  const query: Record<string, RootField> = { me: ME }
  const mutation: Record<string, RootField> = {}
  const subscription: Record<string, RootField> = {}

  for (const operation of offeredTo(principal, catalog)) {
    if (operation.type === 'action') {
      mutation[`run_${graphqlName(operation.name)}`] = actionField(operation, names)
    }
    if (operation.type !== 'model') continue
    const { model } = operation
    const name = graphqlName(model.name)
    switch (operation.operation) {
      case 'read':
        query[`get_${name}`] = getField(types, model)
        query[`list_${name}`] = listField(types, model)
        query[`aggregate_${name}`] = aggregateField(model)
        subscription[`changes_${name}`] = changesField(types, model)
        break
      case 'create':
        mutation[`create_${name}`] = createField(types, model)
        break
      case 'update':
        mutation[`update_${name}`] = updateField(types, model)
        break
      case 'delete':
        mutation[`delete_${name}`] = deleteField(model)
    }
  }
  return new GraphQLSchema({
    query: rootType('Query', query),
    mutation: rootType('Mutation', mutation),
    subscription: rootType('Subscription', subscription),
  })
}

function rootType(name: string, fields: Record<string, RootField>): GraphQLObjectType | undefined {
  return Object.keys(fields).length > 0 ? new GraphQLObjectType({ name, fields }) : undefined
}
