import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadSettings } from '../../src/cli/settings/load.js'
import { STARTER_FILES } from '../../src/cli/starter.js'
import { parseSettings } from '../../src/server/settings.js'
import { projectForTest, REPOSITORY } from '../support/cli.js'

const DEFAULTS = parseSettings({})
const SAMPLE = '# Réglages\nport: 4100\nlog:\n  level: warn\n'

function load(contents: string | Uint8Array, environment = {}, overrides = {}) {
  const project = projectForTest({ 'outstation.yaml': contents })
  return loadSettings(join(project, 'outstation.yaml'), overrides, environment)
}

test.each([
  ['UTF-8 with a byte-order mark', `\uFEFF${SAMPLE}`],
  ['CRLF', SAMPLE.replaceAll('\n', '\r\n')],
  ['CR', SAMPLE.replaceAll('\n', '\r')],
  ['UTF-16LE', Buffer.from(`\uFEFF${SAMPLE}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\uFEFF${SAMPLE}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(SAMPLE, 'utf16le')],
])('a file saved as %s is read', (_name, contents) => {
  expect(load(contents)).toMatchObject({ port: 4100, log: { level: 'warn' } })
})

test.each(['', '# nothing\n', '---\n', 'log:\n', 'tls:\n', 'trustProxy:\n', 'trustProxy: false'])(
  '%j means the defaults',
  (text) => {
    expect(load(text)).toEqual(DEFAULTS)
  },
)

test('variables fill in text, numbers and switches', () => {
  const text = `port: \${PORT}\nhost: \${A}.\${B}\nlog:\n  requests: \${LOG}\n# \${UNSET}`
  expect(load(text, { PORT: '81', A: 'a', B: 'b', LOG: 'true' })).toMatchObject({
    port: 81,
    host: 'a.b',
    log: { requests: true },
  })
})

test('a variable is never read as YAML or substituted again', () => {
  const value = `postgres://"x" # $& \${OTHER}\nport: 1`
  expect(load(`database: \${URL}`, { URL: value })).toEqual({ ...DEFAULTS, database: value })
})

test('a doubled dollar keeps a reference as text', () => {
  expect(load(`host: $\${URL} $5`).host).toBe(`\${URL} $5`)
})

test('overrides beat the file, unless they are undefined', () => {
  const settings = load('port: 81\nhost: a', {}, { port: 0, host: undefined })
  expect(settings).toMatchObject({ port: 0, host: 'a' })
})

const aliasBomb = ['a', 'b', 'c', 'd', 'e']
  .map((name, level, names) => {
    const item = level === 0 ? 'x' : `*${names[level - 1]}`
    return `${name}: &${name} [${Array(9).fill(item)}]`
  })
  .join('\n')

test.each([
  ['port: 1\nprot: hunter2', ':2: prot: there is no such setting'],
  ['__proto__:\n  port: 1', ':1: __proto__: there is no such setting'],
  ['\nport: hunter2', ':2: port: Invalid input: expected number'],
  [`log:\n  level: \${SECRET}`, ':2: log.level: Invalid option'],
  ['cors:\n  origins:\n    - "*"\n    - hunter2', ':4: cors.origins.1: must be * or an origin'],
  ['metrics:\n  token: hunter2', ':2: metrics.token: must have at least 32 characters'],
  [
    `metrics:\n  token: ${'hunter2 '.repeat(5)}`,
    ':2: metrics.token: must be ASCII, with no spaces',
  ],
  ['trustProxy: true', ':1: trustProxy: must list the addresses of the proxies'],
  ['trustProxy: 1', ':1: trustProxy: must list the addresses of the proxies'],
  ['trustProxy: [loopback, hunter2]', ':1: trustProxy.1: must be an IP address'],
  ['trustProxy: [10.0.0.0/33]', ':1: trustProxy.0: must be an IP address'],
  ['trustProxy: [0.0.0.0/0]', ':1: trustProxy.0: would let every caller forge its address'],
  ['tls:\n  cert: hunter2.pem', ':1: tls: needs both cert and key'],
  ['tls:\n  cert: a\n  key: "-----BEGIN hunter2"', ':3: tls.key: must be the path of a file'],
  ['modules: [fax]', ':1: modules.0: is not an optional built-in module'],
  [`\ndatabase: hunter2\${UNSET}`, ':2: database: the environment variable UNSET is not set'],
  [`host: \${constructor}`, ':1: host: the environment variable constructor is not set'],
  [`database: \${A:-hunter2}`, ':1: database: write a variable as'],
  [`cors:\n  origins: [\${SECRET}]`, ':2: inside [ ] or { }'],
  ['port: 1\nport: 2', ':2: this setting is given twice'],
  ['log:\n\tlevel: warn', ':2: YAML cannot be indented with tabs'],
  ['database: "hunter2', ':1: a closing quote'],
  ['database: "\\hunter2"', ':1: a backslash in double quotes'],
  ['database: *hunter2', ':1: YAML reads * as an alias'],
  ['database: !hunter2', ':1: YAML reads ! as a tag'],
  ['database: >hunter2', ':1: this is not valid YAML'],
  ['database:hunter2', ':1: expected settings such as'],
  ['port:\u00A01\nhost: a', ':1: this line has a no-break space'],
  ['```yaml\nport: 1\n```', ':1: this is a Markdown code fence'],
  ['port: 1\n---\nport: 2', ':2: a second YAML document'],
  ['log: &log\n  level: *log', ':2: this alias refers to a value that contains it'],
  [aliasBomb, ': its aliases cannot be expanded'],
  [Buffer.from('\ndatabase: hunter2é', 'latin1'), ':2: this is not UTF-8 or UTF-16'],
  ['#'.repeat(256 * 1024 + 1), ': a settings file may have at most 256 kB'],
])('mistake %# is located and explained, and no value is quoted', (contents, expected) => {
  const attempt = () => load(contents, { SECRET: 'hunter2' })
  expect(attempt).toThrow(`outstation.yaml${expected}`)
  expect(attempt).not.toThrow('hunter2')
})

test('all the wrong settings are reported together', () => {
  expect(() => load('port: x\nhost: 1')).toThrow(/:2: host: .*\n.*:1: port: /)
})

test("the starter's commented settings are the defaults", () => {
  const [, commented] = STARTER_FILES['outstation.yaml'].split('\n\n')
  const uncommented = commented.replace(/^# /gm, '')
  expect(uncommented).toMatch(/^port: /m)
  expect(load(uncommented)).toEqual(DEFAULTS)
})

const manual = readFileSync(join(REPOSITORY, 'docs/configuration.md'), 'utf8')

test("the manual's examples are valid", () => {
  const examples = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text)
  expect(examples).not.toEqual([])
  for (const example of examples) {
    const settings = load(example, { PORT: '8080', APP_HOST: 'app.example.com' })
    expect(settings).not.toEqual(DEFAULTS)
  }
})

test('the manual lists every setting with its default', () => {
  const rowsOf = (settings: object, prefix = ''): string[] =>
    Object.entries(settings).flatMap(([name, value]) => {
      if (Array.isArray(value)) return `| \`${prefix}${name}\` | \`[${value}]\` |`
      if (typeof value === 'object') return rowsOf(value, `${prefix}${name}.`)
      return `| \`${prefix}${name}\` | \`${value}\` |`
    })
  expect(rowsOf(DEFAULTS).filter((row) => !manual.includes(row))).toEqual([])
})
