import type { JsonSchema } from '../../kernel/describe/json-schema.js'
import { type ActionDescription, NO_INPUT } from '../../kernel/describe/operations.js'
import { endpointOf } from './endpoints.js'
import { failures } from './failures.js'
import { type Answer, dotted, jsonAnswer, jsonBody, parameters, type Route } from './parts.js'
import type { SchemaComponents } from './schema-components.js'

export function actionPath(described: ActionDescription, schemas: SchemaComponents): Route {
  const { module, label, description, input, output } = described
  const name = dotted(described.name)
  return {
    ...endpointOf(described),
    operationId: name,
    tags: [`${module} actions`],
    summary: label,
    description: description ?? undefined,
    parameters: parameters('X-Tenant'),
    requestBody: input === NO_INPUT ? undefined : jsonBody(schemas.add(`${name}.input`, input)),
    responses: {
      200:
        output.format === 'binary'
          ? fileAnswer(output)
          : jsonAnswer("The action's result.", schemas.add(`${name}.output`, output)),
      ...failures(400, 401, 403, 404),
    },
  }
}

function fileAnswer({ contentMediaType = '*/*' }: JsonSchema): Answer {
  return {
    description: 'A file. The header X-Warnings, if there is one, is a JSON list of texts.',
    content: { [String(contentMediaType)]: { schema: { type: 'string', format: 'binary' } } },
  }
}
