// npm run bench -- [--peers] [--records 100000] [--rounds 3] [--seconds 3] [--only NAME] [case ...]
import { readdirSync } from 'node:fs'
import { basename, join } from 'node:path'
import { parseArgs } from 'node:util'
import { withCleanUp } from './lib/processes.js'

const USUAL_CASES = ['requests', 'sync']

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    peers: { type: 'boolean', default: false },
    records: { type: 'string', default: '100000' },
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
  },
})
const known = readdirSync(join(import.meta.dirname, 'cases')).map((file) => basename(file, '.js'))
const unknown = positionals.find((name) => !known.includes(name))
if (unknown) throw new Error(`There is no case ${unknown}. The cases are: ${known.join(', ')}`)

const numbers = ['records', 'rounds', 'seconds'].map((name) => {
  if (Number(values[name]) > 0) return [name, Number(values[name])]
  throw new Error(`--${name} must be a number above 0`)
})
const options = { ...values, ...Object.fromEntries(numbers) }

// Each server adds a listener, which ends it with this process.
process.setMaxListeners(0)
for (const name of positionals.length > 0 ? positionals : USUAL_CASES) {
  const { run } = await import(`./cases/${name}.js`)
  await withCleanUp(() => run(options))
}
