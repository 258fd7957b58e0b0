import { listOf, objectOf, TEXT } from '../../kernel/describe/json-schema.js'
import type { ModelDescription } from '../../kernel/describe/operations.js'
import { schemaFromZod } from '../../kernel/describe/zod-schema.js'
import { aggregateShape } from '../../kernel/records/aggregate.js'
import { STATISTICS } from '../../store/aggregation.js'
import { AGGREGATES } from '../data-routes.js'
import { failures } from './failures.js'
import { dotted, jsonAnswer, type Parameter, parameters, type Route } from './parts.js'

const VALUES = { type: 'object', description: 'By the names that were asked for.' }
const GROUP = objectOf(
  {
    group: VALUES,
    count: { type: 'integer', minimum: 0 },
    ...Object.fromEntries(STATISTICS.map((statistic) => [statistic, VALUES])),
  },
  ['group', 'count'],
)

export function aggregatePath({ model, label }: ModelDescription): Route {
  return {
    method: 'GET',
    path: `${AGGREGATES}/${model}`,
    operationId: `${dotted(model)}.aggregate`,
    tags: [model],
    summary: `${label}: counts and statistics`,
    description: 'The items of a list are separated by commas.',
    parameters: [...parameters('where', 'X-Tenant'), ...ownParameters()],
    responses: {
      200: jsonAnswer('The groups.', objectOf({ items: listOf(GROUP) })),
      ...failures(400, 401, 403, 413),
    },
  }
}

let described: Parameter[] | undefined

function ownParameters(): Parameter[] {
  described ??= Object.entries(
    schemaFromZod(aggregateShape.omit({ where: true }), 'input').properties ?? {},
  ).map(([name, { description, ...schema }]) => {
    return { name, in: 'query', description, schema: schema.type === 'array' ? TEXT : schema }
  })
  return described
}
