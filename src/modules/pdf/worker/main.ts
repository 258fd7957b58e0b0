import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { renderDocument } from './document.js'
import type { Engine } from './engine.js'
import { type Answer, type Download, Refusal, type Request, type Setup } from './protocol.js'

// The rendering process. It does one task at a time, and the server ends it when it likes.

const setup = JSON.parse(process.argv[2] as string) as Setup
const watchdog = new Worker(new URL('watchdog.js', import.meta.url), {
  workerData: { mostBytes: setup.mostBytes },
  execArgv: [],
})

function send(answer: Answer): void {
  process.send?.(answer)
}

async function download(urls: string[]): Promise<Download[]> {
  if (urls.length === 0) return []
  send({ urls })
  const [{ downloads }] = await once(process, 'message')
  return downloads
}

async function startEngine(): Promise<Engine> {
  if (!setup.chromium) return (await import('./takumi.js')).startTakumi(setup.fonts)
  const { startChromium } = await import('./chromium.js')
  return startChromium(setup.chromium, setup.fonts, (ids) => watchdog.postMessage(ids))
}

/** WebAssembly never gives memory back, and the next document should not pay for this one. */
function isSwollen(): boolean {
  return process.memoryUsage.rss() > setup.mostBytes / 2
}

function report(error: unknown): void {
  if (error instanceof Refusal) {
    const { field, code, message } = error
    send({ fault: { field, code, message }, isSpent: isSwollen() })
  } else if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) {
    // The document has exhausted a stack or tripped the engine, which may now be in any state.
    const message = `is too much for the renderer (${error.message})`
    send({ fault: { field: 'template', code: 'unsupported', message }, isSpent: true })
  } else {
    crash(error)
  }
}

function crash(error: unknown): void {
  send({ crash: error instanceof Error ? error.message : String(error) })
}

process.on('disconnect', () => process.exit())
// A terminal and systemd signal all of a server's processes, and the server first finishes its work.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {})

try {
  const engine = await startEngine()
  process.on('message', (request: Request) => {
    if (!('task' in request)) return
    renderDocument(request.task, engine, download).then(
      (rendered) => send({ rendered, isSpent: isSwollen() }),
      report,
    )
  })
  send({ isReady: true })
} catch (error) {
  crash(error)
}
