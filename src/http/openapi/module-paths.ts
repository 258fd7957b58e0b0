import { listOf, objectOf, orNull, TEXT } from '../../kernel/describe/json-schema.js'
import type { EndpointDescription } from '../../kernel/describe/operations.js'
import { ARCHIVE_TYPE } from '../modules/upload-routes.js'
import { endpointOf } from './endpoints.js'
import { failures } from './failures.js'
import { dotted, jsonAnswer, type Parameter, parameters, type Route } from './parts.js'

const FLAG = { type: 'boolean' }
const ARCHIVE = { [ARCHIVE_TYPE]: { schema: { ...TEXT, contentMediaType: ARCHIVE_TYPE } } }

function inPath(path: string): Parameter[] {
  return [...path.matchAll(/{(\w+)}/g)].map(([, name = '']) => {
    return { name, in: 'path', required: true, schema: TEXT }
  })
}

export function endpointPath(described: EndpointDescription): Route {
  const { type, name, module, label, description } = described
  const endpoint = endpointOf(described)
  const success: Route['responses'] =
    type === 'socket'
      ? { 101: { description: 'A WebSocket connection.' } }
      : { '2XX': { description: 'What the module answers.' } }
  return {
    ...endpoint,
    operationId: dotted(name),
    tags: [`${module} routes`],
    summary: label,
    description: description ?? undefined,
    parameters: [...inPath(endpoint.path), ...parameters('X-Tenant')],
    responses: { ...success, ...failures(401, 403, 404) },
  }
}

const MODULE = objectOf({
  name: TEXT,
  version: TEXT,
  description: orNull(TEXT),
  isDefault: FLAG,
  isAttached: FLAG,
  isPrivate: FLAG,
  uses: { type: 'object', additionalProperties: TEXT },
  settings: { type: ['object', 'null'], description: 'A JSON Schema.' },
  logo: orNull(TEXT),
  consolePages: listOf(objectOf({ name: TEXT, label: TEXT, script: TEXT })),
})

export const CATALOGUE_PATH: Route = {
  method: 'GET',
  path: '/api/modules',
  operationId: 'modules',
  tags: ['server'],
  summary: "The tenant's modules and their versions",
  parameters: parameters('X-Tenant'),
  responses: {
    200: jsonAnswer('Each version of each module.', objectOf({ items: listOf(MODULE) })),
    ...failures(401, 403),
  },
}

const ARCHIVE_PATH = '/api/modules/{name}/{version}/archive'

export const UPLOAD_PATHS: Route[] = [
  {
    method: 'POST',
    path: '/api/modules',
    operationId: 'pushModule',
    tags: ['server'],
    summary: 'Upload, migrate and activate a module',
    parameters: [
      { name: 'tenant', in: 'query', schema: TEXT, description: 'Has it until its release.' },
      { name: 'release', in: 'query', schema: FLAG },
      { name: 'pulled', in: 'query', schema: TEXT, description: 'The edit that the source has.' },
      { name: 'force', in: 'query', schema: FLAG, description: 'Drops edits made since.' },
    ],
    requestBody: { required: true, content: ARCHIVE },
    responses: {
      200: jsonAnswer('It is active.', objectOf({ name: TEXT, version: TEXT, released: FLAG })),
      ...failures(400, 401, 403, 409, 413),
    },
  },
  {
    method: 'GET',
    path: ARCHIVE_PATH,
    operationId: 'moduleArchive',
    tags: ['server'],
    summary: 'The archive that was pushed',
    parameters: inPath(ARCHIVE_PATH),
    responses: {
      200: { description: 'The archive.', content: ARCHIVE },
      ...failures(401, 403, 404),
    },
  },
]
