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

function report(error: unknown): void {
  if (error instanceof Refusal) {
    send({ fault: { field: error.field, code: error.code, message: error.message } })
  } else {
    send({ crash: error instanceof Error ? error.message : String(error) })
  }
}

process.on('disconnect', () => process.exit())

try {
  const engine = await startEngine()
  process.on('message', (request: Request) => {
    if (!('task' in request)) return
    renderDocument(request.task, engine, download).then((rendered) => send({ rendered }), report)
  })
  send({ isReady: true })
} catch (error) {
  report(error)
}
