import { connect } from 'node:net'

const LAST_CHUNK = '0\r\n\r\n'

/**
 * Keeps `connections` busy for `seconds`, each sending its next request as soon as the last is
 * answered, and returns every request's milliseconds. Any answer but a 2xx fails the run. It uses
 * bare sockets, since `fetch` would cost more than the servers do.
 */
export async function runLoad({ url, headers }, nextRequest, { seconds, connections = 32 }) {
  const started = performance.now()
  const deadline = started + seconds * 1000
  const times = []
  const lines = Object.entries({ host: new URL(url).host, ...headers })
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join('')

  function encode({ method, path, body }) {
    const json = body ? JSON.stringify(body) : ''
    const content = body
      ? `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}\r\n`
      : ''
    return `${method} ${path} HTTP/1.1\r\n${lines}${content}\r\n${json}`
  }

  function runConnection(resolve, reject) {
    const socket = connect({ host: '127.0.0.1', port: new URL(url).port, noDelay: true })
    let sentAt
    /** Infinite for a chunked answer. */
    let missingBytes = 0
    const ask = () => {
      sentAt = performance.now()
      socket.write(encode(nextRequest()))
    }
    socket.on('error', reject)
    socket.on('connect', ask)
    socket.on('data', (chunk) => {
      // Over loopback, an answer's head and a last chunk each arrive in one piece.
      if (missingBytes === 0) {
        const headLength = chunk.indexOf('\r\n\r\n') + 4
        const head = chunk.toString('latin1', 0, headLength)
        if (!head.startsWith('HTTP/1.1 2')) return socket.destroy(new Error(chunk.toString()))
        missingBytes = headLength + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? Infinity)
      }
      missingBytes -= chunk.length
      if (missingBytes === Infinity && chunk.subarray(-5).toString() === LAST_CHUNK)
        missingBytes = 0
      if (missingBytes > 0) return
      const now = performance.now()
      times.push(now - sentAt)
      if (now < deadline) ask()
      else socket.end(resolve)
    })
  }

  await Promise.all(Array.from({ length: connections }, () => new Promise(runConnection)))
  return { times, perSecond: (times.length * 1000) / (performance.now() - started) }
}

export function percentile(times, share) {
  return times.toSorted((a, b) => a - b)[Math.ceil(times.length * share) - 1]
}
