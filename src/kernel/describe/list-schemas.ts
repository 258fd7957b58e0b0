import * as LIMITS from '../../model/limits.js'
import { type JsonSchema, listOf, objectOf, orNull, TEXT } from './json-schema.js'

const WHERE = [
  'A filter as JSON, such as `{ "status": "open", "visits": { "$gte": 2 } }`. Operators:',
  '`$eq $ne $gt $gte $lt $lte $in $nin $like $ilike $contains $startsWith $endsWith $and $or $not`.',
  'A dotted path goes into JSON or through a reference.',
].join(' ')

export const LIST_PARAMETERS = {
  where: { type: 'object', description: WHERE, examples: [{}] },
  sort: { ...TEXT, description: 'Fields, separated by commas. A leading `-` sorts downwards.' },
  limit: {
    type: 'integer',
    minimum: 0,
    maximum: LIMITS.pageLength,
    default: LIMITS.defaultPageLength,
    description: 'The most records to answer with.',
  },
  after: { ...TEXT, description: 'The `next` of the page before.' },
  offset: { type: 'integer', minimum: 0, description: 'How many records to skip.' },
  fields: { ...TEXT, description: 'The fields to show besides `id`, separated by commas.' },
  expand: { ...TEXT, description: 'References to replace with records, separated by commas.' },
  count: { type: 'boolean', description: 'Whether to add `total`.' },
  since: {
    ...TEXT,
    description:
      'Asks for changes only: empty, or the `since` of the last answer. Takes only `where`.',
  },
} satisfies Record<string, JsonSchema>

export function pageSchema(record: JsonSchema): JsonSchema {
  const properties = {
    items: listOf(record),
    next: { ...orNull(TEXT), description: 'Pass it as `after`. It is `null` on the last page.' },
    total: { type: 'integer', minimum: 0, description: 'Only with `count=true`.' },
    deleted: { ...listOf(TEXT), description: 'With `since`: the ids of deleted records.' },
    removed: { ...listOf(TEXT), description: 'With `since`: other ids that have left the result.' },
    reset: { type: 'boolean', description: 'With `since`: drop what earlier answers gave.' },
    more: { type: 'boolean', description: 'With `since`: ask again at once.' },
    since: { ...TEXT, description: 'With `since`: pass it next time.' },
  }
  return objectOf(properties, ['items', 'next'])
}
