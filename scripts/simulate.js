// npm run simulate -- [--seed 1] [--histories 2000] [--engine SQLite] [--workers 2]
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { parseArgs } from 'node:util'
import { runScript, say } from './lib/process.js'

const HISTORIES_PER_PROCESS = 100
const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'sqlite', 'test/simulation']

await runScript(async () => {
  const { values } = parseArgs({
    options: {
      seed: { type: 'string', default: '1' },
      histories: { type: 'string', default: '2000' },
      engine: { type: 'string' },
      workers: { type: 'string', default: `${availableParallelism()}` },
    },
  })
  const [first, count, workers] = ['seed', 'histories', 'workers'].map((name) => {
    if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name])
    throw new Error(`--${name} must be a whole number, 1 or more`)
  })

  const end = first + count
  let next = first
  let hasFailed = false
  async function work() {
    while (next < end) {
      const share = { seed: next, histories: Math.min(HISTORIES_PER_PROCESS, end - next) }
      next += share.histories
      const failure = await failureOf({ ...share, engine: values.engine })
      say(`Seeds ${share.seed} to ${share.seed + share.histories - 1}: ${failure ?? 'passed'}`)
      hasFailed ||= failure !== undefined
    }
  }
  await Promise.all(Array.from({ length: workers }, work))
  if (hasFailed) throw new Error('Some histories failed. Each names the command that replays it.')
})

/** All that the test runner printed, or `undefined` if every history passed. */
async function failureOf(share) {
  const env = { ...process.env, SIMULATE: JSON.stringify(share) }
  const child = spawn(process.execPath, VITEST, { env })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  const [code] = await once(child, 'close')
  return code === 0 ? undefined : `failed\n${output}`
}
