import { REACHES } from '../../access/reach.js'
import { ID, listOf, objectOf, orNull, TEXT } from '../../kernel/describe/json-schema.js'
import { VERBS } from '../../kernel/live.js'
import * as LIMITS from '../../model/limits.js'
import { failures } from './failures.js'
import { component, jsonAnswer, jsonBody, parameters, type Route } from './parts.js'

const WRITE = objectOf(
  {
    op: { ...TEXT, enum: ['create', 'update', 'replace', 'delete'] },
    model: { ...TEXT, description: '`module/model`' },
    id: { ...ID, description: 'Optional for a create.' },
    data: { type: 'object', description: "The body of the model's own route." },
  },
  ['op', 'model'],
)
const RESULT = { anyOf: [component('schemas', 'Record'), { type: 'null' }] }

const OPERATION = objectOf(
  {
    name: TEXT,
    type: { ...TEXT, enum: ['model', 'action', 'route', 'socket'] },
    module: TEXT,
    model: TEXT,
    operation: { ...TEXT, enum: VERBS },
    reach: { ...TEXT, enum: REACHES },
    action: TEXT,
    category: orNull(TEXT),
    handles: orNull(TEXT),
    target: orNull(objectOf({ model: TEXT, input: TEXT })),
    label: TEXT,
    description: orNull(TEXT),
    method: TEXT,
    path: TEXT,
    input: { type: 'object', description: 'A JSON Schema.' },
    output: { type: 'object', description: 'A JSON Schema.' },
  },
  ['name', 'type', 'module', 'label', 'description', 'method', 'path', 'input', 'output'],
)

export const SERVER_PATHS: Route[] = [
  {
    method: 'POST',
    path: '/api/batch',
    operationId: 'batch',
    tags: ['server'],
    summary: 'Run writes in order, all or nothing',
    parameters: parameters('X-Tenant'),
    requestBody: jsonBody(objectOf({ writes: { ...listOf(WRITE), maxItems: LIMITS.batchWrites } })),
    responses: {
      200: jsonAnswer(
        'A record for each write; `null` for a delete.',
        objectOf({ results: listOf(RESULT) }),
      ),
      ...failures(400, 401, 403, 404, 409, 413),
    },
  },
  {
    method: 'GET',
    path: '/api/operations',
    operationId: 'operations',
    tags: ['server'],
    summary: 'What you may run, with input and output schemas',
    parameters: parameters('X-Tenant'),
    responses: {
      200: jsonAnswer('The operations.', objectOf({ items: listOf(OPERATION) })),
      ...failures(401, 403),
    },
  },
  {
    method: 'GET',
    path: '/api/openapi.json',
    operationId: 'openapi',
    tags: ['server'],
    summary: 'This description',
    parameters: parameters('X-Tenant'),
    responses: {
      200: jsonAnswer('An OpenAPI 3.1 document.', { type: 'object' }),
      ...failures(401, 403),
    },
  },
  {
    method: 'GET',
    path: '/api/health',
    operationId: 'health',
    tags: ['server'],
    summary: 'Whether the server is ready',
    security: [],
    responses: {
      200: jsonAnswer(
        'Ready.',
        objectOf({
          status: { ...TEXT, enum: ['ok', 'degraded'] },
          checks: { type: 'object', additionalProperties: { ...TEXT, enum: ['ok', 'failing'] } },
        }),
      ),
      ...failures(),
    },
  },
]
