import { spawnSync } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { REPOSITORY, serveProject, startProcess, writeFiles } from '../support/cli.js'

const inDocs = readdirSync(join(REPOSITORY, 'docs')).filter((name) => name.endsWith('.md'))
const PAGES = ['README.md', ...inDocs.map((name) => `docs/${name}`)]
const read = (page) => readFileSync(join(REPOSITORY, page), 'utf8')

/** Each TypeScript block names its file in its first line. A shell block is run if it shows output. */
function examplesIn(page) {
  const blocks = [...read(page).matchAll(/^```(ts|sh)\n(.*?)^```/gms)]
  const files = blocks.flatMap(([, language, code]) => {
    if (language === 'ts') return [[/^\/\/ (\S+\.ts)\n/.exec(code)[1], code]]
    return code.includes('# => ') ? [['app.sh', code]] : []
  })
  return Object.fromEntries(files)
}

const withExamples = PAGES.filter((page) => Object.keys(examplesIn(page)).length > 0)
const EXAMPLE_URL = 'http://127.0.0.1:4000'

/** One project with a folder for each page, since a compiler takes as long for one page as for all. */
const root = mkdtempSync(join(tmpdir(), 'outstation-docs-'))
const folderOf = (page) => page.replace(/\W/g, '-')
afterAll(() => rmSync(root, { recursive: true, force: true }))

beforeAll(() => {
  writeFiles(root, { 'package.json': '{"type":"module"}' })
  mkdirSync(join(root, 'node_modules'))
  symlinkSync(REPOSITORY, join(root, 'node_modules/outstation'))
  for (const name of ['react', 'react-dom', '@types']) {
    symlinkSync(join(REPOSITORY, 'node_modules', name), join(root, 'node_modules', name))
  }
  const sources = withExamples.flatMap((page) => {
    const files = examplesIn(page)
    writeFiles(join(root, folderOf(page)), { ...files, 'outstation.yaml': '' })
    const names = Object.keys(files).filter((name) => name.endsWith('.ts'))
    return names.map((name) => join(folderOf(page), name))
  })
  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc')
  const options = [
    '--strict',
    '--skipLibCheck',
    '--types',
    'node',
    '--module',
    'nodenext',
    '--outDir',
    'out',
    '--rootDir',
    '.',
  ]
  const { status, stdout } = spawnSync(process.execPath, [tsc, ...options, ...sources], {
    cwd: root,
  })
  if (status !== 0) throw new Error(`The examples do not compile:\n${stdout}`)
})

test.each(withExamples)('the examples in %s load, run and print what they say', async (page) => {
  const files = examplesIn(page)
  const project = join(root, folderOf(page))
  const script = files['app.ts'] ?? files['app.sh']
  let url = EXAMPLE_URL
  if (script?.includes(url) || Object.keys(files).some((name) => name.startsWith('modules/'))) {
    const env = { OUTSTATION_ADMIN_PASSWORD: 'your password' }
    const server = await serveProject(project, [], { env })
    expect((await server.anonymous.request('GET', '/api/health')).status).toBe(200)
    url = server.url
  }
  const compiled = join(root, 'out', folderOf(page))
  if (!script) return expect(readdirSync(compiled)).not.toEqual([])

  const [program, file] = files['app.ts']
    ? [process.execPath, join(compiled, 'app.js')]
    : ['bash', join(project, 'app.sh')]
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll(EXAMPLE_URL, url))
  const { code, stdout, stderr } = await startProcess(program, [file], { cwd: project }).exited
  expect(code, stdout + stderr).toBe(0)
  expect(stdout.trim().split('\n')).toEqual(
    [...script.matchAll(/(?:\/\/|#) => (.*)/g)].map(([, line]) => line),
  )
})

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page
    if (!existsSync(join(REPOSITORY, target))) return true
    return (
      anchor &&
      !new RegExp(`^#+ ${anchor.replaceAll('-', '.')}$`, 'im').test(
        read(target).replaceAll('`', ''),
      )
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
