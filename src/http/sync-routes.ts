import type { IncomingMessage } from 'node:http'
import websocket from '@fastify/websocket'
import type { FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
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
import { LIVE_ROUTE, MESSAGE_BYTES, serveSocket } from './live-socket.js'
import { measureSockets } from './metrics/traffic.js'
import { callOf, credentialsOf, sendJson } from './request.js'

const GOING_AWAY = 1001

interface SyncOptions {
  failures: FailureLog
  registry: Registry
}

export async function syncRoutes(
  app: FastifyInstance,
  kernel: Kernel,
  { failures, registry }: SyncOptions,
): Promise<void> {
  const live = new LiveUpdates(kernel)
  await app.register(websocket, {
    options: { maxPayload: MESSAGE_BYTES },
    async preClose() {
      for (const socket of app.websocketServer.clients) {
        socket.close(GOING_AWAY)
        // A device that has lost its network would never answer the close.
        setTimeout(() => socket.terminate(), 500).unref()
      }
    },
  })
  measureSockets(app.websocketServer, registry)

  // ws writes the answer to a handshake itself, without the headers of Fastify's reply.
  const requestIds = new WeakMap<IncomingMessage, string>()
  app.websocketServer.on('headers', (headers, request) => {
    const id = requestIds.get(request)
    if (id) headers.push(`X-Request-Id: ${id}`)
  })

  app.get('/api/sync/manifest', async (request) => manifestFor(await callOf(kernel, request)))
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
    onRequest: async ({ raw, id }) => void requestIds.set(raw, id),
    wsHandler: (socket, request) => serveSocket(socket, request, { kernel, live, failures }),
    handler() {
      throw new OutstationError('invalid', 'This route takes only WebSocket connections')
    },
  })
}
