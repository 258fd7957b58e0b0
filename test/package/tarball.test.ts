import { execFileSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import manifest from '../../package.json'
import { REPOSITORY, serveProject, startProcess, writeFiles } from '../support/cli.js'

const CONSUMER = `import { connect, memoryStore } from 'outstation/client'
import { sqliteStore } from 'outstation/client/sqlite'
import { startTestServer } from 'outstation/testing'
import todo from './modules/todo.js'

const server = await startTestServer({ modules: [todo] })
await connect({ url: server.url, store: sqliteStore('device.db') })
const app = await connect<[typeof todo]>({ url: server.url, store: memoryStore() })
export const title: string = (await app.model('todo/task').create({ title: 'Typed' })).title
// @ts-expect-error: a title is text
await app.model('todo/task').create({ title: 1 })
`

const CONSUMER_CONFIG = {
  compilerOptions: { strict: true, module: 'nodenext', noEmit: true, skipLibCheck: false },
  files: ['consumer.ts'],
}

let workspace: string
let packedFiles: string[]

// A real install would compile SQLite, so the tarball is unpacked beside links to what it declares.
beforeAll(() => {
  workspace = mkdtempSync(join(tmpdir(), 'outstation-package-'))
  const tarball = pack(join(workspace, 'source'))
  const installed = join(workspace, 'node_modules/outstation')
  mkdirSync(installed, { recursive: true })
  execFileSync('tar', ['-xzf', tarball, '-C', installed, '--strip-components=1'])
  for (const name of Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })) {
    const link = join(workspace, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(join(REPOSITORY, 'node_modules', name), link)
  }
}, 180_000)

afterAll(() => rmSync(workspace, { recursive: true, force: true }))

/** Packs a copy of the repository that has never been built, so `prepare` has to do it. */
function pack(copy: string) {
  const sources = ['package.json', 'package-lock.json', 'tsconfig.json', '.gitignore', 'LICENSE']
  for (const name of [...sources, 'src', 'console', 'scripts', 'docs']) {
    cpSync(join(REPOSITORY, name), join(copy, name), { recursive: true })
  }
  symlinkSync(join(REPOSITORY, 'node_modules'), join(copy, 'node_modules'))
  const report = execFileSync('npm', ['pack', '--json'], { cwd: copy, stdio: 'pipe' })
  const [{ filename, files }] = Object.values(JSON.parse(String(report)))
  packedFiles = files.map(({ path }) => path)
  return join(copy, filename)
}

const installedBin = () => join(workspace, 'node_modules/outstation', manifest.bin.outstation)

async function starterProject(name: string) {
  // Run as a program, as npx does it.
  const init = startProcess(installedBin(), ['init', name], { cwd: workspace })
  expect(await init.exited).toMatchObject({ code: 0 })
  return join(workspace, name)
}

test('the tarball holds the build, the manual and the licence, and no sources', () => {
  const topLevel = new Set(packedFiles.map((path) => path.split('/')[0]))
  expect(topLevel).toEqual(new Set(['LICENSE', 'dist', 'docs', 'package.json']))
  expect(packedFiles).not.toContain('dist/.built-from')
})

test('init and serve work from the tarball', async () => {
  const server = await serveProject(await starterProject('served'), [], { bin: installedBin() })
  const admin = await server.signIn()

  expect(await admin.data('todo/task').create({ title: 'Packed' })).toMatchObject({ done: false })
  const client = await server.anonymous.request('GET', '/api/client.js')
  expect(client.body).toContain('indexedDbStore')
  const page = await server.anonymous.request('GET', '/console')
  const [script] = /\/console\/assets\/[^"]+\.js/.exec(page.body)
  expect((await server.anonymous.request('GET', script)).body).toContain('outstation-console')
})

test.each(Object.keys(manifest.exports))('the entry %s can be imported', async (entry) => {
  const script = `console.log(Object.keys(await import('outstation${entry.slice(1)}')).length)`
  const node = startProcess(process.execPath, ['--input-type=module', '-e', script], {
    cwd: workspace,
  })
  expect(await node.exited).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^[1-9]/),
    stderr: '',
  })
})

test('the starter and a client of it type-check against the shipped declarations', async () => {
  const project = await starterProject('typed')
  writeFiles(project, {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify(CONSUMER_CONFIG),
    'consumer.ts': CONSUMER,
  })
  const compiler = join(REPOSITORY, 'node_modules/typescript/bin/tsc')
  const tsc = startProcess(process.execPath, [compiler], { cwd: project })
  expect(await tsc.exited).toMatchObject({ code: 0, stdout: '' })
})

test('the lock file names no registry, so it installs from any', () => {
  const { packages } = JSON.parse(readFileSync(join(REPOSITORY, 'package-lock.json'), 'utf8'))
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([])
})
