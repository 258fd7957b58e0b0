import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import {
  projectForTest,
  REPOSITORY,
  serveProject,
  startProcess,
  writeFiles,
} from '../support/cli.js'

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

test.each(withExamples)('the examples in %s compile, run and print what they say', async (page) => {
  const files = examplesIn(page)
  const project = projectForTest({
    ...files,
    'package.json': '{"type":"module"}',
    'outstation.yaml': '',
  })
  const { url } = await serveProject(project, [], {
    env: { OUTSTATION_ADMIN_PASSWORD: 'your password' },
  })
  for (const [name, code] of Object.entries(files)) {
    writeFiles(project, { [name]: code.replaceAll('http://127.0.0.1:4000', url) })
  }
  mkdirSync(join(project, 'node_modules'))
  symlinkSync(REPOSITORY, join(project, 'node_modules/outstation'))
  for (const name of ['react', 'react-dom', '@types']) {
    symlinkSync(join(REPOSITORY, 'node_modules', name), join(project, 'node_modules', name))
  }
  const run = async (program, ...args) => {
    const { code, stdout, stderr } = await startProcess(program, args, { cwd: project }).exited
    expect(code, stdout + stderr).toBe(0)
    return stdout.trim()
  }

  const sources = Object.keys(files).filter((name) => name.endsWith('.ts'))
  const tsc = [
    join(REPOSITORY, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
  ]
  if (sources.length > 0)
    await run(process.execPath, ...tsc, '--outDir', 'out', '--rootDir', '.', ...sources)

  const script = files['app.ts'] ?? files['app.sh']
  if (!script) return
  const printed = await (files['app.ts']
    ? run(process.execPath, 'out/app.js')
    : run('bash', 'app.sh'))
  expect(printed.split('\n')).toEqual(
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
