import type { IncomingMessage } from 'node:http'
import websocket from '@fastify/websocket'
import type { FastifyInstance } from 'fastify'
import type { Registry } from 'prom-client'
import type { WebSocket } from 'ws'
import { measureSockets } from './metrics/traffic.js'

const MESSAGE_BYTES = 1024 * 1024
const GOING_AWAY = 1001
export const HEARTBEAT_MILLISECONDS = 30_000

/** Lets the routes of `app` take WebSocket connections. A server can do this once. */
export async function acceptWebSockets(app: FastifyInstance, registry: Registry): Promise<void> {
  await app.register(websocket, {
    options: {
      maxPayload: MESSAGE_BYTES,
      // A subprotocol may carry a token, which must not be sent back.
      handleProtocols: (offered) =>
        [...offered].find((name) => !name.startsWith('bearer.')) ?? false,
    },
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
  app.addHook('onRequest', ({ raw, id }, _reply, done) => {
    if (raw.headers.upgrade) requestIds.set(raw, id)
    done()
  })
}

/** Pings a connection, and drops it once a ping goes unanswered. */
export function keepAlive(connection: WebSocket, onBeat?: () => void): void {
  let isAlive = true
  const heartbeat = setInterval(() => {
    if (!isAlive && !connection.isPaused) return connection.terminate()
    isAlive = false
    connection.ping()
    onBeat?.()
  }, HEARTBEAT_MILLISECONDS)
  connection.on('pong', () => {
    isAlive = true
  })
  connection.on('close', () => clearInterval(heartbeat))
}
