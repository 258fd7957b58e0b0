import { decide } from '../../access/decision.js'
import { mayRun } from '../../access/gate.js'
import type { Principal } from '../../access/principal.js'
import { type Reach, reachOf } from '../../access/reach.js'
import { viewOf } from '../../access/view.js'
import { entryOf } from '../../model/memo.js'
import type { ModelSpec } from '../../model/schema.js'
import { type Call, refusal } from '../call.js'
import type {
  ActionOperation,
  ModelOperation,
  Operation,
  RouteOperation,
  SocketOperation,
  Verb,
} from '../live.js'
import { type JsonSchema, objectOf } from './json-schema.js'
import { LIST_PARAMETERS, pageSchema } from './list-schemas.js'
import { recordSchema, writtenSchema } from './record-schemas.js'
import { createSchema, updateSchema } from './write-schemas.js'
import { schemaFromZod } from './zod-schema.js'

/** Each stands alone: a `$ref` in it points into the same schema. */
interface Schemas {
  input: JsonSchema
  output: JsonSchema
}

interface Described extends Schemas {
  name: string
  module: string
  label: string
  description: string | null
}

export interface ModelDescription extends Described {
  type: 'model'
  model: string
  operation: Verb
  reach: Reach
}

export interface ActionDescription extends Described {
  type: 'action'
  action: string
  category: string | null
  /** The model that it is about. */
  handles: string | null
  /** The model of the record that it acts on, and the input that holds its id. */
  target: { model: string; input: string } | null
}

/** A route or a socket of a module. What it takes and gives is its own business. */
export interface EndpointDescription extends Described {
  type: 'route' | 'socket'
  method: RouteOperation['method']
  /** Below the module's own place. */
  path: string
}

export type OperationDescription = ModelDescription | ActionDescription | EndpointDescription

export function requireSignedIn(call: Call): void {
  if (!call.principal.isMember) throw refusal(call, 'see the description of the API')
}

/** What the caller may run, in the order of the registry. */
export function describeOperations(call: Call): OperationDescription[] {
  requireSignedIn(call)
  const { principal, runtime } = call
  return [...runtime.catalog.operations.values()]
    .filter((operation) => isOffered(principal, operation))
    .map((operation) => {
      if (operation.type === 'model') return describeVerb(principal, operation)
      return operation.type === 'action' ? describeAction(operation) : describeEndpoint(operation)
    })
}

/** Only a create can be ruled out by its rules: any existing record may have been shared. */
export function isOffered(principal: Principal, operation: Operation): boolean {
  if (!mayRun(principal, operation)) return false
  if (operation.type !== 'model' || operation.operation !== 'create') return true
  return decide(principal, operation.model, 'create').mayAllowNew
}

export const NO_INPUT = objectOf({})

const VERBS: Record<Verb, { label: string; schemas(model: ModelSpec): Schemas }> = {
  read: {
    label: 'Read',
    schemas: (model) => ({
      input: objectOf(LIST_PARAMETERS, []),
      output: pageSchema(recordSchema(model)),
    }),
  },
  create: {
    label: 'Create',
    schemas: (model) => ({ input: createSchema(model), output: writtenSchema(model) }),
  },
  update: {
    label: 'Update',
    schemas: (model) => ({ input: updateSchema(model), output: writtenSchema(model) }),
  },
  delete: { label: 'Delete', schemas: () => ({ input: NO_INPUT, output: { type: 'null' } }) },
}

function describeVerb(
  principal: Principal,
  { name, model, operation }: ModelOperation,
): ModelDescription {
  const { label, schemas } = VERBS[operation]
  return {
    name,
    type: 'model',
    module: model.module.name,
    model: model.name,
    operation,
    reach: reachOf(principal, model, operation),
    label: `${label} ${model.label ?? withoutModule(model.name)}`,
    description: model.description ?? null,
    ...schemas(viewOf(principal, model).spec),
  }
}

const actionDescriptions = new WeakMap<ActionOperation, ActionDescription>()

export function describeAction(action: ActionOperation): ActionDescription {
  const { name, module, label, description, category, handles, target } = action
  return entryOf(actionDescriptions, action, () => ({
    name,
    type: 'action' as const,
    module: module.name,
    action: withoutModule(name),
    target: target ?? null,
    label: label ?? withoutModule(name),
    description: description ?? null,
    category: category ?? null,
    handles: handles ?? null,
    ...(action.schemas ?? schemasOf(action)),
  }))
}

function schemasOf({ module, target, ...action }: ActionOperation): Schemas {
  const input = action.input ? schemaFromZod(action.input, 'input', module.name) : NO_INPUT
  const targetInput = target && input.properties?.[target.input]
  if (targetInput) targetInput['x-references'] ??= target.model
  const output = action.output ? schemaFromZod(action.output, 'output', module.name) : {}
  return { input, output }
}

function describeEndpoint(endpoint: RouteOperation | SocketOperation): EndpointDescription {
  const { name, type, module, label, description } = endpoint
  const { method, path } =
    endpoint.type === 'route'
      ? endpoint
      : { method: 'GET' as const, path: `/${withoutModule(name)}` }
  return {
    name,
    type,
    module: module.name,
    label: label ?? withoutModule(name),
    description: description ?? null,
    method,
    path,
    input: {},
    output: {},
  }
}

function withoutModule(name: string): string {
  return name.slice(name.indexOf('/') + 1)
}
