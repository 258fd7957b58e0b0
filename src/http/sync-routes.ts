import type { FastifyInstance } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import { OutstationError } from '../model/errors.js'
import { LiveUpdates } from '../sync/live.js'
import { manifestFor } from '../sync/manifest.js'
import { pull } from '../sync/pull.js'
import { push } from '../sync/push.js'
import { listReceipts } from '../sync/receipts.js'
import { reconcile } from '../sync/reconcile.js'
import { readWindow } from '../sync/window.js'
import type { FailureLog } from './failure-log.js'
import { LIVE_ROUTE, serveSocket } from './live-socket.js'
import { callOf, credentialsOf, sendJson, versionedCallOf } from './request.js'

export function syncRoutes(app: FastifyInstance, kernel: Kernel, failures: FailureLog): void {
  const live = new LiveUpdates(kernel)
  app.get('/api/sync/manifest', async (request) =>
    manifestFor(await versionedCallOf(kernel, request)),
  )
  app.post('/api/sync/push', async (request) => push(await callOf(kernel, request), request.body))
  app.post('/api/sync/pull', async (request, reply) => {
    sendJson(reply, (await pull(kernel, credentialsOf(request), request.body)).json)
  })
  app.post('/api/sync/window', async (request, reply) => {
    sendJson(reply, (await readWindow(kernel, credentialsOf(request), request.body)).json)
  })
  app.post('/api/sync/reconcile', (request) =>
    reconcile(kernel, credentialsOf(request), request.body),
  )
  app.post('/api/sync/receipts', async (request) =>
    listReceipts(await callOf(kernel, request), request.body),
  )
  app.route({
    method: 'GET',
    url: LIVE_ROUTE,
    wsHandler: (socket, request) => serveSocket(socket, request, { kernel, live, failures }),
    handler() {
      throw new OutstationError('invalid', 'This route takes only WebSocket connections')
    },
  })
}
