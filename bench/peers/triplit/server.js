// Triplit's own `createServer` listens on every address, so its Hono app is served here instead.
import { serve } from '@hono/node-server'
import { createNodeWebSocket } from '@hono/node-ws'
import { createTriplitHonoServer } from '@triplit/server/hono'
import { createTriplitStorageProvider } from '@triplit/server/storage'
import { Hono } from 'hono'
import { collections, roles } from './schema.js'

const ignore = () => {}
// It prints the body of every bulk insert.
console.log = ignore

const app = new Hono()
const sockets = createNodeWebSocket({ app })
const options = {
  jwtSecret: process.env.JWT_SECRET,
  storage: await createTriplitStorageProvider('sqlite'),
  dbOptions: { schema: { collections, roles } },
  logHandler: { log: ignore, startSpan: ignore, endSpan: ignore, recordMetric: ignore },
}
await createTriplitHonoServer(options, sockets.upgradeWebSocket, console.error, app)
sockets.injectWebSocket(serve({ fetch: app.fetch, hostname: '127.0.0.1', port: +process.env.PORT }))
