import type { Registry } from '../api/registry'
import type { Operation } from '../api/types'
import { type Field, fieldsOf } from '../forms/fields'

const READ_PARAMETERS = ['where', 'sort', 'limit', 'fields', 'expand']
const WHERE_HINT = 'Which records. Choose “Filter” to set it without typing JSON.'

/** What a step or a data source can fill in. */
export function inputFields(
  registry: Registry,
  { input, model, operation: verb }: Operation,
): Field[] {
  const fields = fieldsOf(input)
  if (!verb) return fields
  if (verb === 'read') {
    return fields
      .filter(({ name }) => READ_PARAMETERS.includes(name))
      .map((field) => (field.name === 'where' ? { ...field, description: WHERE_HINT } : field))
  }
  const record: Field = {
    name: 'id',
    label: 'Record',
    kind: 'ref',
    references: model,
    isRequired: true,
  }
  if (verb === 'delete') return [record]
  const settable = registry.models.get(model ?? '')?.settableFields(verb) ?? []
  const storable = settable.filter(({ kind }) => kind !== 'secret')
  return verb === 'update' ? [record, ...storable] : storable
}
