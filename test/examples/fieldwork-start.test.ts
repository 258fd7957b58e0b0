import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { connect, memoryStore } from 'outstation/client'
import { expect, onTestFinished, test } from 'vitest'
import { seed } from '../../examples/fieldwork/seed.js'
import { createCaller } from '../../src/testing/caller.js'
import { pagesOf } from '../pdf/support.js'
import { folderForTest, serverForTest } from '../support/servers.js'
import { EXAMPLE, PASSWORD, SETTINGS, SHARED_JOB } from './fieldwork-app.js'

/** A copy with no data, beside the real build, so that a developer's own demo is left alone. */
function copyOfExample() {
  const root = folderForTest()
  const project = join(root, 'examples/fieldwork')
  cpSync(EXAMPLE, project, { recursive: true, filter: (path) => basename(path) !== 'data' })
  for (const name of ['dist', 'node_modules', 'package.json']) {
    symlinkSync(join(EXAMPLE, '../..', name), join(root, name))
  }
  return project
}

function start(project: string, args = ['--port', '0']) {
  const child = spawn(process.execPath, [join(project, 'start.js'), ...args])
  const exitCode = once(child, 'close').then(([code]) => code)
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk
    })
  }
  const stop = () => {
    child.kill('SIGTERM')
    return exitCode
  }
  onTestFinished(async () => void (await stop()))

  async function listening() {
    await expect.poll(() => output).toMatch(/Listening on \S+\n/)
    return /Listening on (\S+)/.exec(output)[1]
  }
  async function signIns() {
    await expect.poll(() => output).toMatch(/ {2}admin +\S+\n/)
    const lines = output.matchAll(/^ {2}(dispatcher|tech1|tech2|admin) +(\S+)$/gm)
    return Object.fromEntries([...lines].map(([, login, password]) => [login, password]))
  }
  return { output: () => output, listening, signIns, stop, exitCode }
}

async function jobCounts(url: string, passwords: Record<string, string>) {
  const counts = {}
  for (const [login, password] of Object.entries(passwords)) {
    const app = await connect({ url, store: memoryStore() })
    await app.login({ login, password })
    await app.sync()
    counts[login] = await app.model('fieldwork/job').count()
    await app.close()
  }
  return counts
}

const SEEDED_JOBS = { dispatcher: 7, tech1: 4, tech2: 3, admin: 7 }

test('every start prints the same working sign-ins, and only the first one seeds', async () => {
  const project = copyOfExample()
  const first = start(project)
  const url = await first.listening()
  const passwords = await first.signIns()
  expect(first.output()).toContain(`${url}/apps/fieldwork/`)
  expect(first.output()).toContain(`${url}/api/docs`)
  expect(await (await fetch(`${url}/apps/fieldwork/`)).text()).toContain('<title>Fieldwork')
  expect(new Set(Object.values(passwords)).size).toBe(4)
  expect(statSync(join(project, 'data/demo-passwords.json')).mode & 0o077).toBe(0)
  expect(await jobCounts(url, passwords)).toEqual(SEEDED_JOBS)
  expect(await first.stop()).toBe(0)

  // It could not open the database if the signal had not reached the first server.
  const second = start(project)
  expect(await second.signIns()).toEqual(passwords)
  expect(await jobCounts(await second.listening(), passwords)).toEqual(SEEDED_JOBS)
})

test('closing a job offline leads to exactly one mail with its PDF report', async () => {
  const project = copyOfExample()
  const example = start(project)
  const [url, passwords] = [await example.listening(), await example.signIns()]
  // Both of its technicians close it, and one goes on writing.
  const apps = []
  for (const login of ['tech1', 'tech2']) {
    const app = await connect({ url, store: memoryStore() })
    onTestFinished(() => app.close())
    await app.login({ login, password: passwords[login] })
    await app.sync()
    app.pause()
    apps.push(app)
  }
  const jobs = apps[0].model('fieldwork/job')
  const [{ id }] = await jobs.list({ where: { title: SHARED_JOB } })
  await jobs.update(id, { notes: 'New seal <fitted>.' })
  for (const app of apps) await app.call('fieldwork/close', { job: id }, { queue: true })
  await jobs.update(id, { $inc: { visits: 1 } })
  for (const app of apps) {
    app.resume()
    await app.sync()
  }

  const credentials = { login: 'admin', password: passwords.admin }
  const { body } = await createCaller(url).request('POST', '/api/auth/login', credentials)
  const admin = createCaller(url, body.token)
  const where = { name: { $in: ['automation/perform', 'messaging/deliver'] } }
  await expect.poll(example.output).toContain('A mail has arrived')
  await expect.poll(() => admin.data('core/job').count({ where })).toBe(0)
  expect((await admin.data('fieldwork/job').get(id)).visits).toBe(3)
  expect(await admin.data('automation/run').list()).toMatchObject([{ state: 'done' }])
  expect(await admin.data('messaging/message').list()).toMatchObject([{ state: 'sent' }])

  const folder = join(project, 'data/mail')
  const mails = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))
  expect(mails).toEqual([expect.stringContaining(`Subject: Done: ${SHARED_JOB}`)])
  const [, base64] = /filename=report\.pdf\r\n\r\n([^-]+)/.exec(mails[0])
  const [page] = await pagesOf(new Blob([Buffer.from(base64, 'base64')]))
  expect(page.text).toBe(
    `Job report ${SHARED_JOB} Site Stornoway Visits 1 Notes New seal <fitted>.`,
  )
})

test('a start that is interrupted while it seeds is completed by the next', async () => {
  const project = copyOfExample()
  const interrupted = start(project)
  await interrupted.listening()
  expect(await interrupted.stop()).toBe(0)

  const next = start(project)
  expect(await jobCounts(await next.listening(), await next.signIns())).toEqual(SEEDED_JOBS)
})

test('seeding that fails part of the way leaves nothing, and can be run again', async () => {
  const { url, admin } = await serverForTest({ project: EXAMPLE, settings: SETTINGS })
  const passwords = { admin: admin.password, dispatcher: PASSWORD, tech1: PASSWORD }
  await expect(seed(url, { ...passwords, tech2: 'short' })).rejects.toThrow('password')
  expect(await admin.data('core/user').count()).toBe(1)

  await seed(url, { ...passwords, tech2: PASSWORD })
  const [lerwick] = await admin.data('fieldwork/site').list({ where: { name: 'Lerwick' } })
  expect(lerwick.place).toEqual({ lat: expect.closeTo(60.15, 1), lon: expect.closeTo(-1.15, 1) })
})

test("a bad argument ends with the server's message and a failure", async () => {
  const run = start(copyOfExample(), ['--no-such-option'])
  expect(await run.exitCode).toBe(1)
  expect(run.output()).toContain('--no-such-option')
})

test("a stored password that is no longer admin's stops the start and says what to do", async () => {
  const project = copyOfExample()
  const first = start(project)
  await first.signIns()
  await first.stop()
  const file = join(project, 'data/demo-passwords.json')
  const stored = JSON.parse(readFileSync(file, 'utf8'))
  writeFileSync(file, JSON.stringify({ ...stored, admin: 'not-the-password' }))

  const second = start(project)
  expect(await second.exitCode).toBe(1)
  expect(second.output()).toMatch(/Put admin's password in .*demo-passwords\.json/)
})
