import { mayRun } from '../../access/gate.js'
import { viewOf } from '../../access/view.js'
import type { Call } from '../../kernel/call.js'
import type { Catalog } from '../../kernel/catalog.js'
import { describeOperations } from '../../kernel/describe/operations.js'
import { ANY_RECORD } from '../../kernel/describe/record-schemas.js'
import { READ_METRICS } from '../metrics/routes.js'
import { PUSH_MODULE } from '../modules/upload-routes.js'
import { actionPath } from './action-paths.js'
import { AUTH_SCHEMAS, authPaths } from './auth-paths.js'
import { dataPaths } from './data-paths.js'
import { PROBLEM } from './failures.js'
import { DOWNLOAD_PATH } from './file-paths.js'
import { METRICS_PATH } from './metrics-path.js'
import { CATALOGUE_PATH, endpointPath, UPLOAD_PATHS } from './module-paths.js'
import type { Route } from './parts.js'
import { SchemaComponents } from './schema-components.js'
import { SERVER_PATHS } from './server-paths.js'
import { SHARED_COMPONENTS } from './shared-components.js'
import { syncPaths } from './sync-paths.js'

const INTRODUCTION = [
  'The operations that you may run and the fields that you can read; other users may see others.',
  'Which records an operation reaches depends on the access rules of its model.',
  'In a path, a module may be written `name@range` to choose among its versions.',
  'Every answer has an `X-Request-Id` header.',
].join(' ')

/** The OpenAPI 3.1 description of what this caller may do with the modules loaded now. */
export function openApiDocument(call: Call): object {
  const { catalog } = call.runtime
  const schemas = new SchemaComponents()
  const routes = [
    ...modulePaths(call, schemas),
    ...authPaths(),
    ...SERVER_PATHS,
    CATALOGUE_PATH,
    DOWNLOAD_PATH,
    ...syncPaths(),
  ]
  if (mayRun(call.principal, PUSH_MODULE)) routes.push(...UPLOAD_PATHS)
  if (mayRun(call.principal, READ_METRICS)) routes.push(METRICS_PATH)
  const tags = new Set(routes.flatMap((route) => route.tags))
  return {
    openapi: '3.1.0',
    info: { title: 'Outstation API', version: versionOf(catalog), description: INTRODUCTION },
    servers: [{ url: '/' }],
    security: [{ bearer: [] }],
    tags: [...tags].map((name) => ({ name, description: catalog.models.get(name)?.description })),
    paths: byPath(routes),
    components: {
      ...SHARED_COMPONENTS,
      schemas: { ...schemas.byName, ...AUTH_SCHEMAS, Record: ANY_RECORD, Problem: PROBLEM },
    },
  }
}

/** The project's own modules come before `core`: they are what a reader came for. */
function modulePaths(call: Call, schemas: SchemaComponents): Route[] {
  const { modules } = call.runtime.catalog
  const rankOf = (module: string): number => (modules.get(module)?.declared.isBuiltIn ? 1 : 0)
  return describeOperations(call)
    .sort((a, b) => rankOf(a.module) - rankOf(b.module))
    .flatMap((described) => {
      if (described.type === 'action') return actionPath(described, schemas)
      if (described.type !== 'model') return endpointPath(described)
      const { spec } = viewOf(call.principal, call.runtime.catalog.model(described.model))
      return dataPaths(described, spec, schemas)
    })
}

/** The API is its modules, so its version is theirs. */
function versionOf({ modules }: Catalog): string {
  return [...modules.values()].map(({ name, version }) => `${name}@${version}`).join(', ')
}

function byPath(routes: readonly Route[]): Record<string, object> {
  const paths: Record<string, object> = {}
  for (const { method, path, ...operation } of routes) {
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation }
  }
  return paths
}
