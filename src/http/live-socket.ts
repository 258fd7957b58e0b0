import type { WebSocket } from 'ws'
import type { Source } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import { parseShape } from '../kernel/zod-errors.js'
import { fieldError } from '../model/errors.js'
import { isObject } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import type { LiveUpdates } from '../sync/live.js'
import { checkProtocol, watchShape } from '../sync/messages.js'
import { Pace } from '../sync/pace.js'
import { pull } from '../sync/pull.js'
import { readWindow } from '../sync/window.js'
import type { FailureLog } from './failure-log.js'
import { parseJsonBytes } from './request.js'
import { HEARTBEAT_MILLISECONDS } from './websockets.js'

export const LIVE_ROUTE = '/api/sync/live'
/**
 * A pull is answered after this long even without news. Its cursor then passes what others wrote
 * meanwhile, which the client's next pull would otherwise have to read, and the link is seen to work.
 */
const QUIET_PULL_MILLISECONDS = 25_000
/** A socket has one pull open, whatever its id. Windows are kept under their own ids. */
const PULL = 'pull'

interface Services {
  kernel: Kernel
  live: LiveUpdates
  failures: FailureLog
}

/** Each message carries its own token, so a socket has no rights that could outlast a session. */
export function serveSocket(socket: WebSocket, source: Source, services: Services): void {
  const { kernel, live, failures } = services
  const open = new Map<number | typeof PULL, AbortController>()
  const pace = new Pace()
  let isAlive = true

  // Only a socket with an open request is pinged: one that asks for nothing is closed in time.
  const heartbeat = setInterval(() => {
    if (!isAlive) return socket.terminate()
    isAlive = false
    if (open.size > 0) socket.ping()
  }, HEARTBEAT_MILLISECONDS)
  socket.on('pong', () => {
    isAlive = open.size > 0
  })
  socket.on('close', () => {
    clearInterval(heartbeat)
    for (const request of open.values()) request.abort()
  })

  socket.on('message', async (bytes: Buffer) => {
    const answer = await answerTo(bytes)
    if (answer === undefined) return
    // A client that asks without reading its answers is dropped; it can still pull.
    if (socket.bufferedAmount > LIMITS.pageSize) socket.terminate()
    else socket.send(answer)
  })

  async function answerTo(bytes: Buffer): Promise<string | undefined> {
    let id: unknown = null
    try {
      const request = parseJsonBytes(bytes, 'message')
      if (isObject(request) && typeof request.id === 'number') id = request.id
      checkProtocol(request)
      if (request.cancel === true) return void withdraw(id as number)
      const page = await watch(request)
      isAlive = true
      return page && `{"id":${id},"page":${page}}`
    } catch (error) {
      const problem = failures.report(error, { requestId: source.id, route: LIVE_ROUTE })
      return JSON.stringify({ id, error: problem })
    }
  }

  async function watch(request: Record<string, unknown>): Promise<string | undefined> {
    const { id, token, tenant } = parseShape(watchShape, request, 'message')
    const credentials = { token, tenant, source }
    const place = 'window' in request ? id : PULL
    withdraw(place)
    if (place !== PULL && open.size - Number(open.has(PULL)) >= LIMITS.windows) {
      throw fieldError('window', 'too_large', `is one more than ${LIMITS.windows}`, 'too_large')
    }
    const controller = new AbortController()
    const { signal } = controller
    open.set(place, controller)
    try {
      if (place !== PULL) {
        const read = () => pace.run(() => readWindow(kernel, credentials, request), signal)
        return await live.watch(read, signal)
      }
      const read = (quietUntil: number) => pull(kernel, credentials, request, quietUntil)
      return await live.watch(read, signal, QUIET_PULL_MILLISECONDS)
    } catch (error) {
      if (signal.aborted) return undefined
      throw error
    } finally {
      if (open.get(place) === controller) open.delete(place)
    }
  }

  function withdraw(place: number | typeof PULL): void {
    open.get(place)?.abort()
    open.delete(place)
  }
}
