import type { z } from 'zod'
import type { JsonSchema } from '../../kernel/describe/json-schema.js'
import { schemaFromZod } from '../../kernel/describe/zod-schema.js'
import { PROTOCOL } from '../../model/protocol.js'
import {
  pullShape,
  pushShape,
  receiptsShape,
  reconcileShape,
  windowShape,
} from '../../sync/messages.js'
import { failures } from './failures.js'
import { jsonAnswer, jsonBody, parameters, type Route } from './parts.js'

/** Every message carries the version of the protocol, which is checked before its shape. */
function message(shape?: z.ZodType): JsonSchema {
  const { properties, required = [] }: JsonSchema = shape ? schemaFromZod(shape, 'input') : {}
  return {
    type: 'object',
    properties: { protocol: { type: 'integer', const: PROTOCOL }, ...properties },
    required: ['protocol', ...required],
  }
}

function route(method: Route['method'], name: string, summary: string): Route {
  return {
    method,
    path: `/api/sync/${name}`,
    operationId: name,
    tags: ['sync'],
    summary,
    parameters: parameters('X-Tenant'),
    responses: {
      200: jsonAnswer('A message of the sync protocol.', message()),
      ...failures(400, 401, 403),
    },
  }
}

/** In brief: the protocol has rules of order that a schema cannot state. */
export function syncPaths(): Route[] {
  return [
    route('GET', 'manifest', 'The models as you see them'),
    {
      ...route('POST', 'push', 'Apply queued mutations, each exactly once'),
      requestBody: jsonBody(message(pushShape)),
    },
    {
      ...route('POST', 'pull', 'The changes since a cursor'),
      requestBody: jsonBody(message(pullShape)),
    },
    {
      ...route('POST', 'reconcile', 'The records of the id ranges whose digests differ'),
      requestBody: jsonBody(message(reconcileShape)),
    },
    {
      ...route('POST', 'receipts', 'The last mutation that the server knows of, by client'),
      requestBody: jsonBody(message(receiptsShape)),
    },
    {
      ...route('POST', 'window', 'A page of a list, with a digest to wait on'),
      requestBody: jsonBody(message(windowShape)),
    },
    {
      ...route('GET', 'live', 'A WebSocket that answers a pull or a window once there are changes'),
      description: 'Each message carries its own token and tenant.',
      parameters: [],
      security: [],
      responses: { 101: { description: 'The socket is open.' }, ...failures(400) },
    },
  ]
}
