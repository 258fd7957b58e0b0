import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { version } from '../../package.json'
import { projectForTest, REPOSITORY, startProcess } from '../support/cli.js'
import { teamForTest } from '../support/servers.js'

const CONSUMER = `import { connect, memoryStore } from 'outstation/client'
import { manualTransport } from 'outstation/client/manual'
import { remote } from 'outstation/client/remote'

export async function report(url: string, login: string, password: string) {
  const app = await connect({ url, store: memoryStore() })
  await app.login({ login, password })
  await app.sync()
  const [job] = await app.model('fieldwork/job').list()
  console.log(job?.title, await remote(app, 'fieldwork/job').count(), await manualTransport(app).getFirst())
  await app.close()
}
`

test('the client package syncs and type-checks with ws as its only dependency', async () => {
  const { server, ana } = await teamForTest()
  const project = projectForTest({ 'package.json': '{"type":"module"}', 'app.ts': CONSUMER })
  const run = async (cwd, ...args) => {
    const { code, stdout, stderr } = await startProcess(process.execPath, args, { cwd }).exited
    expect(code, stdout + stderr).toBe(0)
    return stdout.trim()
  }
  const tarball = await run(REPOSITORY, 'scripts/pack-client.js', join(project, 'a folder'))
  expect(tarball).toBe(`outstation-client-${version}.tgz`)

  const installed = join(project, 'node_modules/outstation')
  mkdirSync(installed, { recursive: true })
  const archive = join(project, 'a folder', tarball)
  const listed = execFileSync('tar', ['-xzvf', archive, '-C', installed, '--strip-components=1'])
  const files = String(listed).trim().split('\n')
  expect(files.filter((file) => !/^package\/dist\/(client|model)\//.test(file)).sort()).toEqual([
    'package/LICENSE',
    'package/package.json',
  ])
  const manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))
  expect(Object.keys(manifest.dependencies)).toEqual(['ws'])
  symlinkSync(join(REPOSITORY, 'node_modules/ws'), join(project, 'node_modules/ws'))

  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc')
  await run(project, tsc, '--strict', '--module', 'nodenext', 'app.ts')
  const script = "await (await import('./app.js')).report(...process.argv.slice(1))"
  const given = [server.url, ana.login, ana.password]
  expect(await run(project, '--input-type=module', '-e', script, ...given)).toBe(
    'Check pump 1 undefined',
  )
})
