import type { FastifyInstance } from 'fastify'
import { Gauge, type Metric, type Registry } from 'prom-client'
import type { WebSocketServer } from 'ws'
import type { Traffic } from '../../kernel/monitor/traffic.js'
import { RequestDurations } from './request-durations.js'

/**
 * A caller cannot add series at will: a route is our own template, and Node's parser refuses a
 * method that it does not know. The histogram's `_count` is the number of requests.
 */
export function measureRequests(app: FastifyInstance, registry: Registry, traffic: Traffic): void {
  const durations = new RequestDurations()
  // The registry needs only `name` and `get`, but its types admit only prom-client's classes.
  registry.registerMetric(durations as unknown as Metric)
  app.addHook('onResponse', ({ method, routeOptions }, { statusCode, elapsedTime }, done) => {
    const route = routeOptions.url ?? 'unmatched'
    durations.observe(method, route, statusCode, elapsedTime / 1000)
    traffic.answered(statusCode)
    done()
  })
}

export function measureSockets(sockets: WebSocketServer, registry: Registry): void {
  new Gauge({
    name: 'outstation_live_sockets',
    help: 'Open WebSockets for live updates.',
    registers: [registry],
    collect() {
      this.set(sockets.clients.size)
    },
  })
}
