import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

/**
 * An external service on loopback. Each action is its part of the manifest and a `run`, which gets
 * the message and the raw response. What it returns is sent as JSON, unless it has answered itself.
 */
export async function serviceForTest(actions, more = {}) {
  const service = { url: '', requests: [], manifest: { protocol: 1, actions, ...more } }
  const server = createServer(async (request, response) => {
    const body = await text(request)
    service.requests.push({ url: request.url, headers: request.headers, body })
    const message = body && JSON.parse(body)
    const result = message ? await actions[message.action].run(message, response) : service.manifest
    if (!response.headersSent) response.end(JSON.stringify(result))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  service.url = `http://127.0.0.1:${server.address().port}`
  return service
}
