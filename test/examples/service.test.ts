import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { REPOSITORY, startProcess } from '../support/cli.js'
import { fieldwork } from '../support/fieldwork.js'
import { folderForTest, serverForTest } from '../support/servers.js'

test('the example service answers as its caller, as a list and as the owner', async () => {
  const settings = { outbound: { allow: ['loopback'] } }
  const { admin, url: server } = await serverForTest({ modules: [fieldwork], settings })
  const cwd = folderForTest()
  const script = join(REPOSITORY, 'examples/service/service.js')
  const env = { PORT: '0', OUTSTATION_URL: server }
  const running = startProcess(process.execPath, [script], { cwd, env })
  const [, url] = await running.printed('stdout', /Listening on (\S+)\n/)
  const credentials = await admin.call('core/attachService', { name: 'pricing', url })
  writeFileSync(join(cwd, 'credentials.json'), JSON.stringify(credentials))

  const ana = await admin.createUser({ login: 'ana' })
  const hers = await admin.data('fieldwork/job').create({ title: 'Pump', assignee: ana.id })
  const others = await admin.data('fieldwork/job').create({ title: 'Valve' })
  const quote = (job) => ana.call('pricing/quote', { job: job.id, hours: 2 })
  expect(await quote(hers)).toEqual({ title: 'Pump', cents: 16_000 })
  await expect(quote(others)).rejects.toMatchObject({ status: 404 })
  expect(await ana.data('pricing/tariffs').list()).toHaveLength(2)

  await expect(ana.call('pricing/backlog')).rejects.toThrow(/Owner requests are off/)
  await admin.call('core/allowOwnerRequests', { name: 'pricing' })
  expect(await ana.call('pricing/backlog')).toEqual({ open: 2 })

  const unsigned = await fetch(`${url}/actions/backlog`, { method: 'POST', body: '{}' })
  expect(unsigned.status).toBe(401)
})
