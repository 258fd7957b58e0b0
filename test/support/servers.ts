import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startTestServer } from 'outstation/testing'
import { inject, onTestFinished } from 'vitest'
import { Library } from '../../src/kernel/library.js'
import { describeModule } from '../../src/kernel/modules/load.js'
import { NATIVES } from '../../src/kernel/native/index.js'
import core from '../../src/modules/core/index.js'
import { openPostgres } from '../../src/store/postgres/store.js'
import { fieldwork } from './fieldwork.js'
import { contentsOf, createDatabase } from './postgres.js'

/** A server on the engine that the suite is being run on. */
export async function startServer(options = {}) {
  if (inject('engine') === 'sqlite') {
    const server = await startTestServer(options)
    return { ...server, storedText: async () => textOfFiles(server.dataFolder) }
  }
  const { url, drop } = await createDatabase(`template ${await templateName()}`)
  const settings = { database: url, ...options.settings }
  const server = await startTestServer({ ...options, settings }).catch(async (error) => {
    await drop()
    throw error
  })
  return { ...server, storedText: () => contentsOf(url), close: () => server.close().then(drop) }
}

let template: Promise<string> | undefined

/** A database that has the tables of `core` and nothing in them. Copying it is quicker than making them. */
function templateName() {
  template ??= createDatabase().then(async ({ url }) => {
    const modules = [describeModule(core, { source: 'core', folder: '.', isBuiltIn: true })]
    const store = await openPostgres(url)
    await store.migrate(new Library(modules, NATIVES).tables)
    await store.close()
    return new URL(url).pathname.slice(1)
  })
  return template
}

function textOfFiles(folder: string) {
  return readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), 'latin1'))
    .join('')
}

/** A server that closes with the current test. */
export async function serverForTest(options = {}) {
  const server = await startServer(options)
  onTestFinished(() => server.close())
  return server
}

/** A folder that is removed with the current test. */
export function folderForTest() {
  const folder = mkdtempSync(join(tmpdir(), 'outstation-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** A dispatcher, two technicians who share a job, and someone who has nothing to do with it. */
export async function teamForTest(options = {}) {
  const server = await serverForTest({ modules: [fieldwork], ...options })
  const dispatcher = await server.admin.createUser({ login: 'dora', roles: ['dispatcher'] })
  const [ana, ben, outsider] = await Promise.all(
    ['ana', 'ben', 'otto'].map((login) => server.admin.createUser({ login })),
  )
  const jobs = dispatcher.data('fieldwork/job')
  const job = await jobs.create({ title: 'Check pump', assignee: ana.id, crew: [ben.id] })
  return { server, dispatcher, ana, ben, outsider, jobs, job }
}

/** A logger that keeps what it is told. */
export function recordingLog() {
  const lines = []
  const record = (level) => (facts, message) => lines.push({ level, message, ...facts })
  return {
    lines,
    debug: record('debug'),
    info: record('info'),
    warn: record('warn'),
    error: record('error'),
  }
}
