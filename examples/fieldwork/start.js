// Builds the app, runs `outstation serve` on this folder, adds the demo data, and prints how to get in.
import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { buildApp } from './build.js'
import { openMailbox } from './mailbox.js'
import { ACCOUNTS, seed } from './seed.js'

const PROJECT = import.meta.dirname
const CLI = join(PROJECT, '../../dist/cli/main.js')
const DATA_FOLDER = join(PROJECT, 'data')
const PASSWORDS_FILE = join(DATA_FOLDER, 'demo-passwords.json')

await buildApp()
const passwords = loadPasswords()
const mailboxPort = await openMailbox(join(DATA_FOLDER, 'mail'))
const server = spawn(process.execPath, [CLI, 'serve', PROJECT, ...process.argv.slice(2)], {
  env: { ...process.env, OUTSTATION_ADMIN_PASSWORD: passwords.admin, MAILBOX_PORT: mailboxPort },
  stdio: ['inherit', 'pipe', 'inherit'],
})

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => server.kill(signal))
}
server.on('close', (code) => {
  process.exitCode ??= code ?? 1
})
createInterface({ input: server.stdout }).on('line', (line) => {
  console.log(line)
  const url = /^Listening on (\S+)/.exec(line)?.[1]
  if (url) seed(url, passwords).then(() => printWelcome(url), explainFailure)
})

/** They are stored before any account has them, so an interruption cannot lock anyone out. */
function loadPasswords() {
  if (existsSync(PASSWORDS_FILE)) return JSON.parse(readFileSync(PASSWORDS_FILE, 'utf8'))

  const logins = [...ACCOUNTS.map(({ login }) => login), 'admin']
  const generated = Object.fromEntries(
    logins.map((login) => [login, randomBytes(6).toString('hex')]),
  )
  mkdirSync(DATA_FOLDER, { recursive: true, mode: 0o700 })
  const draft = `${PASSWORDS_FILE}.draft`
  writeFileSync(draft, JSON.stringify(generated, null, 2), { mode: 0o600, flush: true })
  renameSync(draft, PASSWORDS_FILE)
  return generated
}

function printWelcome(url) {
  const signIns = Object.entries(passwords).map(
    ([login, password]) => `  ${login.padEnd(12)}${password}`,
  )
  console.log(`
  App         ${url}/apps/fieldwork/
  Console     ${url}/console
  API docs    ${url}/api/docs

  Login       Password
${signIns.join('\n')}
`)
}

function explainFailure(error) {
  // A server that is being stopped drops the request. The next start seeds it.
  if (server.killed) return
  console.error(`The demo could not be set up: ${error.message}`)
  if (error.code === 'invalid_credentials') {
    console.error(`Put admin's password in ${PASSWORDS_FILE},`)
    console.error(`or delete ${DATA_FOLDER} to start again with new data.`)
  }
  process.exitCode = 1
  server.kill()
}
