import { readFileSync, writeSync } from 'node:fs'
import { parentPort, workerData } from 'node:worker_threads'
import { OUT_OF_MEMORY } from './protocol.js'

// A thread of the rendering process, which runs on while the main thread is busy. It goes by what
// the system has given the process, as V8's own limits leave out WebAssembly, buffers and libvips.

const EVERY_MILLISECONDS = 20
const STANDARD_OUTPUT = 1

const { mostBytes } = workerData as { mostBytes: number }
const server = process.ppid
let helpers: number[] = []

parentPort?.on('message', (processIds: number[]) => {
  helpers = processIds
})

setInterval(() => {
  const used = helpers.reduce((sum, id) => sum + privateBytesOf(id), process.memoryUsage.rss())
  const isOrphan = process.ppid !== server
  if (used <= mostBytes && !isOrphan) return
  try {
    writeSync(STANDARD_OUTPUT, OUT_OF_MEMORY)
  } finally {
    process.kill(process.pid, 'SIGKILL')
  }
}, EVERY_MILLISECONDS)

/** 0 for a process that has ended, and on systems other than Linux. */
function privateBytesOf(id: number): number {
  try {
    const [, kibibytes = 0] =
      /^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${id}/status`, 'utf8')) ?? []
    return Number(kibibytes) * 1024
  } catch {
    return 0
  }
}
