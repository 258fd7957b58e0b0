import type { FastifyInstance, FastifyRequest } from 'fastify'
import { affectedBy, EVERYONE } from '../../access/load-principal.js'
import { runGated } from '../../kernel/actions.js'
import type { Kernel } from '../../kernel/kernel.js'
import { noSuch } from '../../kernel/link/reach.js'
import { SESSIONS } from '../../kernel/system-tables.js'
import { OutstationError } from '../../model/errors.js'
import type { Change } from '../../store/store.js'
import type { FailureLog } from '../failure-log.js'
import { endpointCredentialsOf } from './credentials.js'
import { type Admission, ModuleSocket } from './module-socket.js'

export const SOCKETS = '/api/sockets'

type Request = FastifyRequest<{ Params: { module: string; name: string } }>

/** The WebSocket endpoints of modules. `app` must accept WebSockets. */
export function moduleSockets(app: FastifyInstance, kernel: Kernel, failures: FailureLog): void {
  const admitted = new WeakMap<FastifyRequest, Admission>()
  const open = new Set<ModuleSocket>()
  const recheckAll = (): void => {
    for (const socket of open) socket.recheck()
  }
  kernel.onReload(recheckAll)
  kernel.runtime.store.listen({
    lostTrack: recheckAll,
    heard(changes) {
      for (const change of open.size > 0 ? changes : []) {
        const affected = change.model === SESSIONS.name ? holderOf(change) : affectedBy(change)
        if (!affected) continue
        for (const socket of open)
          if (affected === EVERYONE || affected === socket.user) socket.recheck()
      }
    },
  })

  app.route({
    method: 'GET',
    url: `${SOCKETS}/:module/:name`,
    // Before the upgrade, so that a refusal is an ordinary answer.
    async preValidation(request: Request) {
      const credentials = endpointCredentialsOf(request)
      const call = await kernel.callers.resolve(credentials)
      const name = `${request.params.module}/${request.params.name}`
      const endpoint = call.runtime.catalog.operation(name)
      if (endpoint?.type !== 'socket') throw noSuch('socket', name)
      await runGated(call, { ...endpoint, transaction: false }, async () => {})
      admitted.set(request, { credentials, endpoint, user: call.actor })
    },
    wsHandler(connection, request) {
      const socket = new ModuleSocket(
        connection,
        admitted.get(request) as Admission,
        kernel,
        failures,
      )
      open.add(socket)
      connection.on('close', () => open.delete(socket))
    },
    handler() {
      throw new OutstationError('invalid', 'This route takes only WebSocket connections')
    },
  })
}

/** A service's owner token has no user to find its sockets by. */
function holderOf({ before }: Change): unknown {
  return before && (before.user ?? EVERYONE)
}
