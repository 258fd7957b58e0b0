import {
  GraphQLBoolean,
  type GraphQLFieldConfig,
  GraphQLFloat,
  GraphQLID,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLScalarType,
  GraphQLString,
} from 'graphql'
import { mayRun } from '../../access/gate.js'
import type { Principal } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import type { Catalog } from '../../kernel/catalog.js'
import type { LiveModel } from '../../kernel/live.js'
import { entryOf } from '../../model/memo.js'
import {
  type FieldKind,
  type FieldSpec,
  isServerAssigned,
  isSystemField,
  type Row,
  readableField,
  readableFields,
  referencedIds,
} from '../../model/schema.js'
import { graphqlName, type TypeNames } from './names.js'
import type { Run } from './run.js'
import { DATE, DATETIME, DECIMAL, JSON_VALUE, LONG } from './scalars.js'

type RecordField = GraphQLFieldConfig<Row, Run>

const SCALARS: Record<Exclude<FieldKind, 'point' | 'refs'>, GraphQLScalarType> = {
  text: GraphQLString,
  secret: GraphQLString,
  // An enum could not hold every choice, as its values must be names.
  choice: GraphQLString,
  integer: LONG,
  serial: LONG,
  number: GraphQLFloat,
  decimal: DECIMAL,
  boolean: GraphQLBoolean,
  date: DATE,
  datetime: DATETIME,
  json: JSON_VALUE,
  file: JSON_VALUE,
  ref: GraphQLID,
}

export const IDS = new GraphQLList(new GraphQLNonNull(GraphQLID))

const COORDINATES = {
  lat: { type: new GraphQLNonNull(GraphQLFloat) },
  lon: { type: new GraphQLNonNull(GraphQLFloat) },
}
const POINT = new GraphQLObjectType({ name: 'Point', fields: COORDINATES })
const POINT_INPUT = new GraphQLInputObjectType({ name: 'PointInput', fields: COORDINATES })

const WHOLE_RECORD: RecordField = {
  type: JSON_VALUE,
  description: 'The whole record, with dynamic properties and the fields of an extending model.',
  resolve: (record, _args, run, info) => run.show(record, info),
}

function typeOf<Point>({ kind }: FieldSpec, point: Point): GraphQLScalarType | typeof IDS | Point {
  if (kind === 'point') return point
  return kind === 'refs' ? IDS : SCALARS[kind]
}

function descriptionOf({ description, label, choices }: FieldSpec): string | undefined {
  const parts = [description ?? label, choices && `One of: ${choices.join(', ')}.`]
  return parts.filter(Boolean).join(' ') || undefined
}

/** The types of models, with the fields that one caller can see. */
export class RecordTypes {
  private readonly records = new Map<LiveModel, GraphQLObjectType>()

  constructor(
    private readonly principal: Principal,
    private readonly catalog: Catalog,
    private readonly names: TypeNames,
  ) {}

  record(model: LiveModel): GraphQLObjectType {
    return entryOf(this.records, model, () => {
      // A reference leads to the version that its own module uses, which need not be the tenant's.
      const isTenants = this.catalog.models.get(model.name) === model
      return new GraphQLObjectType({
        name: isTenants ? graphqlName(model.name) : this.names.next('Version', model.name),
        description: model.description,
        fields: () => this.fieldsOf(model),
      })
    })
  }

  /** `extras` are the input's fields besides the model's. */
  input(
    model: LiveModel,
    verb: 'Create' | 'Update',
    extras: GraphQLInputFieldConfigMap,
  ): GraphQLInputObjectType {
    const fields: GraphQLInputFieldConfigMap = {}
    for (const [name, field] of Object.entries(viewOf(this.principal, model).spec.fields)) {
      if (isServerAssigned(field)) continue
      const type = typeOf(field, POINT_INPUT)
      const isNeeded = verb === 'Create' && field.required && field.default === undefined
      fields[name] = {
        type: isNeeded ? new GraphQLNonNull(type) : type,
        description: descriptionOf(field),
      }
    }
    const name = this.names.next(verb, model.name)
    return new GraphQLInputObjectType({ name, fields: { ...fields, ...extras } })
  }

  /** Even a required field can be `null`: in a record older than it, or shared from another tenant. */
  private fieldsOf(model: LiveModel): Record<string, RecordField> {
    const { spec } = viewOf(this.principal, model)
    const fields: Record<string, RecordField> = {}
    for (const name of readableFields(spec)) {
      const field = readableField(spec, name) as FieldSpec
      const target = field.to === undefined ? undefined : model.targets[name]
      const type = name === 'id' ? GraphQLID : typeOf(field, POINT)
      const isAlwaysThere = isSystemField(name) && field.required
      fields[name] = {
        description: descriptionOf(field),
        type: isAlwaysThere ? new GraphQLNonNull(type) : type,
        ...(target && this.reference(name, field, target)),
      }
    }
    return { ...fields, _json: WHOLE_RECORD }
  }

  /** It stays an id for a caller who may not read that model at all. */
  private reference(name: string, field: FieldSpec, target: LiveModel): RecordField | undefined {
    if (!mayRun(this.principal, target.operations.read)) return undefined
    const type = this.record(target)
    const isList = field.kind === 'refs'
    return {
      type: isList ? new GraphQLList(new GraphQLNonNull(type)) : type,
      async resolve(record, _args, run, info) {
        run.show(null, info)
        if (record[name] === null) return null
        const found = await run.load(target, referencedIds(record[name]))
        return isList ? found : found[0]
      },
    }
  }
}
