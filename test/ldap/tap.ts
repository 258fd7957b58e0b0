import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/**
 * A relay in front of a test's own directory, which notes what clients send. An answer that has the
 * text `cutAt` closes its link, and one that has `holdAt` waits for `release()`.
 */
export async function tapForTest(target: string, triggers = {}) {
  const url = new URL(target)
  const destination = { host: url.hostname, port: Number(url.port) }
  const open = new Set()
  const held = []
  const tap = {
    ...triggers,
    sent: '',
    cuts: 0,
    mostAtOnce: 0,
    held,
    release() {
      tap.holdAt = undefined
      for (const resume of held.splice(0)) resume()
    },
  }

  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ ...destination, noDelay: true })
    const close = () => {
      open.delete(near)
      near.destroy()
      far.destroy()
    }
    for (const socket of [near, far]) socket.on('error', close).on('end', close)
    open.add(near)
    near.on('data', (bytes) => {
      tap.sent += bytes.toString('latin1')
      far.write(bytes)
    })
    far.on('data', (bytes) => {
      // By the time of an answer, the end of any link that the client closed before has arrived.
      tap.mostAtOnce = Math.max(tap.mostAtOnce, open.size)
      if (tap.cutAt && bytes.includes(tap.cutAt)) {
        tap.cuts++
        close()
      } else if (tap.holdAt && bytes.includes(tap.holdAt)) {
        far.pause()
        held.push(() => near.write(bytes, () => far.resume()))
      } else near.write(bytes)
    })
  })
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    for (const socket of open) socket.destroy()
    relay.close()
  })
  url.port = relay.address().port
  return Object.assign(tap, { url: url.href })
}
