import { LIST_PARAMETERS, pageSchema } from '../../kernel/describe/list-schemas.js'
import type { ModelDescription } from '../../kernel/describe/operations.js'
import { recordSchema } from '../../kernel/describe/record-schemas.js'
import { replaceSchema } from '../../kernel/describe/write-schemas.js'
import type { ModelSpec } from '../../model/schema.js'
import { aggregatePath } from './aggregate-path.js'
import { endpointOf } from './endpoints.js'
import { failures } from './failures.js'
import { dotted, jsonAnswer, jsonBody, parameters, type Route } from './parts.js'
import type { SchemaComponents } from './schema-components.js'
import { exportPath, importPaths } from './transfer-paths.js'

/** Reading and updating have several routes each. */
export function dataPaths(
  described: ModelDescription,
  spec: ModelSpec,
  schemas: SchemaComponents,
): Route[] {
  const { model, operation, label, input, output } = described
  const name = dotted(model)
  const route = {
    ...endpointOf(described),
    operationId: `${name}.${operation}`,
    tags: [model] as [string],
    summary: label,
  }

  switch (operation) {
    case 'read': {
      const record = schemas.add(name, recordSchema(spec))
      const list: Route = {
        ...route,
        operationId: `${name}.list`,
        summary: `${label}: a list`,
        parameters: parameters(...Object.keys(LIST_PARAMETERS), 'X-Tenant'),
        responses: { 200: jsonAnswer('A page.', pageSchema(record)), ...failures(400, 401, 403) },
      }
      const get: Route = {
        ...route,
        path: `${route.path}/{id}`,
        operationId: `${name}.get`,
        summary: `${label}: one record`,
        parameters: parameters('id', 'fields', 'expand', 'X-Tenant'),
        responses: {
          200: jsonAnswer('The record.', record, 'ETag'),
          ...failures(400, 401, 403, 404),
        },
      }
      return [list, get, aggregatePath(described), exportPath(described)]
    }
    case 'create': {
      const written = schemas.add(`${name}.written`, output)
      const create: Route = {
        ...route,
        parameters: parameters('X-Tenant'),
        requestBody: jsonBody(schemas.add(`${name}.create`, input)),
        responses: {
          201: jsonAnswer('The new record.', written, 'ETag', 'Location'),
          ...failures(400, 401, 403, 409, 413),
        },
      }
      return [create, ...importPaths(described)]
    }
    case 'update': {
      const update: Route = {
        ...route,
        parameters: parameters('id', 'If-Match', 'X-Tenant'),
        requestBody: jsonBody(schemas.add(`${name}.update`, input)),
        responses: {
          200: jsonAnswer('The changed record.', schemas.add(`${name}.written`, output), 'ETag'),
          ...failures(400, 401, 403, 404, 409, 412, 413),
        },
      }
      const replace: Route = {
        ...update,
        method: 'PUT',
        operationId: `${name}.replace`,
        summary: `${label}: replace all fields`,
        requestBody: jsonBody(schemas.add(`${name}.replace`, replaceSchema(spec))),
      }
      return [update, replace, ...importPaths(described)]
    }
    case 'delete': {
      const remove: Route = {
        ...route,
        parameters: parameters('id', 'If-Match', 'X-Tenant'),
        responses: { 204: { description: 'Deleted.' }, ...failures(401, 403, 404, 409, 412) },
      }
      return [remove]
    }
  }
}
