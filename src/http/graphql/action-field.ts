import {
  GraphQLBoolean,
  GraphQLFloat,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLScalarType,
  GraphQLString,
} from 'graphql'
import { runAction } from '../../kernel/actions.js'
import { describeAction, NO_INPUT } from '../../kernel/describe/operations.js'
import { answersFile, asJson, FILE_AS_JSON } from '../../kernel/file-results.js'
import type { ActionOperation } from '../../kernel/live.js'
import { OutstationError } from '../../model/errors.js'
import { isObject, own } from '../../model/json.js'
import { asking, type RootField } from './model-fields.js'
import { isGraphqlName, type TypeNames } from './names.js'
import { JSON_VALUE, LONG } from './scalars.js'

// Whatever GraphQL has no type for is `JSON`. An external service writes its schemas itself, so
// nothing is assumed of them.

const SCALARS: Record<string, GraphQLScalarType> = {
  string: GraphQLString,
  boolean: GraphQLBoolean,
  integer: LONG,
  number: GraphQLFloat,
}

export function actionField(action: ActionOperation, names: TypeNames): RootField {
  const { input, output, description } = describeAction(action)
  const inputType = (): GraphQLInputType => inputOf(input, () => names.next('Input', action.name))
  const type = outputOf(answersFile(action) ? FILE_AS_JSON : output, () =>
    names.next('Result', action.name),
  )
  const perform = asking((call, args) => runAction(call, action, args.input).then(asJson))
  return {
    description,
    type,
    args: input === NO_INPUT ? {} : { input: { type: inputType() } },
    async resolve(source, args, run, info) {
      const result = await perform?.(source, args, run, info)
      if (!action.schemas || fits(result, type)) return run.list(result, info)
      const message = `${action.name} answered with what its output does not allow`
      throw new OutstationError('service_failed', message, { status: 502 })
    },
  }
}

/** Nothing else checks a service's result, and the library would make an error of each misfit. */
function fits(value: unknown, type: GraphQLOutputType): boolean {
  if (value === null || value === undefined) return true
  if (type instanceof GraphQLList) {
    return Array.isArray(value) && value.every((item) => fits(item, type.ofType))
  }
  if (type instanceof GraphQLObjectType) {
    const fields = type.getFields()
    const fitsField = ([name, held]: [string, unknown]): boolean =>
      fits(held, fields[name]?.type ?? JSON_VALUE)
    return isObject(value) && Object.entries(value).every(fitsField)
  }
  return (
    type === JSON_VALUE ||
    SCALARS[typeof value] === type ||
    (type === LONG && Number.isInteger(value))
  )
}

type Schema = Record<string, unknown>

/** The one type that a schema allows besides `null`, if there is just one. */
function withoutNull(given: unknown): Schema & { isNullable?: boolean } {
  if (!isObject(given)) return {}
  if (!Array.isArray(given.anyOf)) return { ...given, isNullable: false }
  const others = given.anyOf.filter((one) => !isObject(one) || one.type !== 'null')
  return others.length === 1 ? { ...withoutNull(others[0]), isNullable: true } : {}
}

function scalarOf({ type }: Schema): GraphQLScalarType {
  return (typeof type === 'string' && own(SCALARS, type)) || JSON_VALUE
}

/** The properties of an object that has a fixed set of them, all with names that GraphQL allows. */
function propertiesOf({ type, properties, additionalProperties }: Schema): [string, unknown][] {
  if (type !== 'object' || !isObject(properties) || additionalProperties) return []
  return Object.keys(properties).every(isGraphqlName) ? Object.entries(properties) : []
}

function descriptionOf(schema: unknown): string | undefined {
  const { description, title } = isObject(schema) ? schema : ({} as Schema)
  return [description, title].find((text) => typeof text === 'string')
}

function inputOf(given: unknown, nextName: () => string): GraphQLInputType {
  const schema = withoutNull(given)
  if (schema.type === 'array' && schema.items)
    return new GraphQLList(inputOf(schema.items, nextName))
  const properties = propertiesOf(schema)
  if (properties.length === 0) return scalarOf(schema)
  const name = nextName()
  const required = Array.isArray(schema.required) ? schema.required : []
  const fields = properties.map(([key, property]) => {
    const type = inputOf(property, nextName)
    const isNeeded =
      required.includes(key) && type !== JSON_VALUE && !withoutNull(property).isNullable
    return [
      key,
      { type: isNeeded ? new GraphQLNonNull(type) : type, description: descriptionOf(property) },
    ]
  })
  return new GraphQLInputObjectType({ name, fields: Object.fromEntries(fields) })
}

function outputOf(given: unknown, nextName: () => string): GraphQLOutputType {
  const schema = withoutNull(given)
  if (schema.type === 'array' && schema.items)
    return new GraphQLList(outputOf(schema.items, nextName))
  const properties = propertiesOf(schema)
  if (properties.length === 0) return scalarOf(schema)
  const name = nextName()
  const fields = properties.map(([key, property]) => [
    key,
    { type: outputOf(property, nextName), description: descriptionOf(property) },
  ])
  return new GraphQLObjectType({ name, fields: Object.fromEntries(fields) })
}
