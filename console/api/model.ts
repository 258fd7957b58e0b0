import { type Field, fieldsOf } from '../forms/fields'
import { humanize } from '../ui/format'
import type { Operation, Row, Verb } from './types'

const NAMING_FIELDS = ['name', 'title', 'label', 'login', 'email']
const SYSTEM_FIELDS = ['id', 'tenant', 'createdBy', 'createdAt', 'updatedAt', '_model', '_rev']

/** Text that holds an id. It is no reference, since it must outlast the record. */
const HELD_IDS: Record<string, string> = {
  createdBy: 'core/user',
  tenant: 'core/tenant',
  'core/audit.user': 'core/user',
  'core/audit.service': 'core/service',
  'core/user.defaultTenant': 'core/tenant',
}

const SYSTEM_LABELS: Record<string, string> = {
  createdAt: 'Created',
  updatedAt: 'Updated',
  _rev: 'Revision',
}

/** A model, as its operations describe it to this user. */
export class Model {
  readonly module: string
  readonly label: string
  /** The label, for the middle of a sentence. A first word such as PDF or SendGrid keeps its capitals. */
  readonly noun: string
  readonly description: string | null
  /** All that a record shows, those of every model included. */
  readonly fields: Field[]
  readonly ownFields: Field[]
  /** Those that a record is known by, the best first. */
  readonly namingFields: Field[]

  constructor(
    readonly name: string,
    private readonly operations: Partial<Record<Verb, Operation>> & { read: Operation },
  ) {
    const { module, label, description, output } = operations.read
    this.module = module
    this.label = humanize(label.replace(/^Read /, ''))
    this.noun = this.label.replace(/^[A-Z](?![a-z]*[A-Z])/, (initial) => initial.toLowerCase())
    this.description = description
    this.fields = fieldsOf(output.properties?.items?.items ?? {}).map((field) => {
      const held = HELD_IDS[`${name}.${field.name}`] ?? HELD_IDS[field.name]
      const shown = { ...field, label: SYSTEM_LABELS[field.name] ?? field.label }
      return typeof held === 'string' ? { ...shown, kind: 'ref', references: held } : shown
    })
    this.ownFields = this.fields.filter((field) => !isSystemField(field.name))
    const texts = this.ownFields.filter(({ kind }) => kind === 'text')
    const named = NAMING_FIELDS.flatMap((wanted) => texts.filter((field) => field.name === wanted))
    this.namingFields = named.length > 0 ? named : texts.slice(0, 1)
  }

  /** Whether rules or grants allow it on some records, not counting those shared one by one. */
  may(verb: Verb): boolean {
    const operation = this.operations[verb]
    return operation !== undefined && operation.reach !== 'shared'
  }

  mayOnAll(verb: Verb): boolean {
    return this.operations[verb]?.reach === 'all'
  }

  /** Whether its records can have properties besides its fields. */
  get isDynamic(): boolean {
    const { create, update } = this.operations
    return (create ?? update)?.input.additionalProperties === true
  }

  settableFields(verb: 'create' | 'update'): Field[] {
    const fields = fieldsOf(this.operations[verb]?.input ?? { properties: {} })
    return fields.filter(({ name }) => name !== 'id' && !name.startsWith('$'))
  }

  field(name: string): Field | undefined {
    return this.fields.find((field) => field.name === name)
  }

  titleOf(record: Row): string {
    const values = this.namingFields.map(({ name }) => record[name])
    return String(values.find((value) => value) ?? record.id)
  }
}

export function isSystemField(name: string): boolean {
  return SYSTEM_FIELDS.includes(name)
}
