import {
  type JsonSchema,
  listOf,
  objectOf,
  orNull,
  TEXT,
} from '../../kernel/describe/json-schema.js'
import type { ModelDescription } from '../../kernel/describe/operations.js'
import { schemaFromZod } from '../../kernel/describe/zod-schema.js'
import { importShape, MEDIA_TYPES } from '../../kernel/transfer/options.js'
import { EXPORTS } from '../transfer/export-route.js'
import { IMPORTS } from '../transfer/import-routes.js'
import { failures } from './failures.js'
import { dotted, jsonAnswer, type Parameter, parameters, type Route } from './parts.js'

const COUNT = { type: 'integer', minimum: 0 }
const FORMAT = { ...TEXT, enum: Object.keys(MEDIA_TYPES) }

const FILE = Object.fromEntries(
  Object.values(MEDIA_TYPES).map((type) => [type, { schema: { contentMediaType: type } }]),
) as Record<string, { schema: JsonSchema }>

const RESULT = objectOf(
  {
    created: COUNT,
    updated: COUNT,
    errors: listOf(objectOf({ row: COUNT, column: orNull(TEXT), code: TEXT, message: TEXT })),
    unchanged: COUNT,
    skipped: COUNT,
    hasMoreErrors: { type: 'boolean' },
    warnings: listOf(TEXT),
  },
  ['created', 'updated', 'errors'],
)

const PREVIEW = objectOf(
  {
    format: FORMAT,
    encoding: TEXT,
    delimiter: TEXT,
    sheet: TEXT,
    sheets: listOf(TEXT),
    headerRow: COUNT,
    columns: listOf(
      objectOf({ name: TEXT, field: orNull(TEXT), problem: orNull(TEXT), samples: listOf(TEXT) }),
    ),
    fields: listOf(TEXT),
    keys: listOf(TEXT),
    warnings: listOf(TEXT),
  },
  ['format', 'columns', 'fields', 'keys', 'warnings'],
)

export function exportPath({ model, label }: ModelDescription): Route {
  const fields = 'The columns, separated by commas, such as `title,site.code`.'
  return {
    method: 'GET',
    path: `${EXPORTS}/${model}`,
    operationId: `${dotted(model)}.export`,
    tags: [model],
    summary: `${label}: as a file`,
    parameters: [
      { name: 'format', in: 'query', schema: { ...FORMAT, default: 'csv' } },
      { name: 'fields', in: 'query', schema: TEXT, description: fields },
      ...parameters('where', 'sort', 'X-Tenant'),
    ],
    responses: {
      200: { description: 'The file.', content: FILE },
      ...failures(400, 401, 403, 413),
    },
  }
}

/** Creating and updating both give these, and the document keeps one of each. */
export function importPaths({ model }: ModelDescription): Route[] {
  const refusals = failures(400, 401, 403, 413, 429)
  const run: Route = {
    method: 'POST',
    path: `${IMPORTS}/${model}`,
    operationId: `${dotted(model)}.import`,
    tags: [model],
    summary: 'Create and update records from a file',
    parameters: [...importParameters(), ...parameters('X-Tenant')],
    requestBody: { required: true, content: FILE },
    responses: { 200: jsonAnswer('The outcome, also if rows have errors.', RESULT), ...refusals },
  }
  const preview: Route = {
    ...run,
    path: `${run.path}/preview`,
    operationId: `${dotted(model)}.previewImport`,
    summary: 'See how a file would be read',
    responses: { 200: jsonAnswer('Its layout and columns.', PREVIEW), ...refusals },
  }
  return [run, preview]
}

let described: Parameter[] | undefined

function importParameters(): Parameter[] {
  described ??= Object.entries(schemaFromZod(importShape, 'input').properties ?? {}).map(
    ([name, { description, ...schema }]) => {
      return { name, in: 'query', description, schema: name === 'columns' ? TEXT : schema }
    },
  )
  return described
}
