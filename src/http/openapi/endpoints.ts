import type { OperationDescription } from '../../kernel/describe/operations.js'
import type { Verb } from '../../kernel/live.js'
import { ACTION_ALIASES } from '../action-routes.js'
import { ROUTES } from '../modules/module-routes.js'
import { SOCKETS } from '../modules/module-sockets.js'

export interface Endpoint {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'
  /** `{id}` stands for a record's id. */
  path: string
}

const BY_VERB: Record<Verb, Endpoint> = {
  read: { method: 'GET', path: '' },
  create: { method: 'POST', path: '' },
  update: { method: 'PATCH', path: '/{id}' },
  delete: { method: 'DELETE', path: '/{id}' },
}

/** The route that an operation's `input` and `output` are about. */
export function endpointOf(described: OperationDescription): Endpoint {
  if (described.type === 'action') {
    return {
      method: 'POST',
      path: ACTION_ALIASES[described.name] ?? `/api/actions/${described.name}`,
    }
  }
  if (described.type !== 'model') {
    const path = described.path.replace(/:(\w+)/g, '{$1}').replace('*', '{rest}')
    const base = described.type === 'route' ? ROUTES : SOCKETS
    return { method: described.method, path: `${base}/${described.module}${path}` }
  }
  const { method, path } = BY_VERB[described.operation]
  return { method, path: `/api/data/${described.model}${path}` }
}
