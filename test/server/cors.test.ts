import { defineModule, f, model } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest } from '../support/servers.js'
import { serviceForTest } from '../support/service.js'

const [APP, PARTNER, STRANGER] = ['app', 'partner', 'stranger'].map(
  (name) => `https://${name}.test`,
)

const moduleWith = (name, cors) =>
  defineModule({
    name,
    version: '1.0.0',
    cors,
    models: { note: model({ fields: { text: f.text() } }) },
  })

/** The origins whose pages could send this request and read its answer, as a browser decides it. */
async function originsOf(caller, method, path) {
  const allowed = []
  for (const origin of [APP, PARTNER, STRANGER]) {
    const asked = { origin, 'access-control-request-method': method }
    const answers = [
      await caller.request('OPTIONS', path, undefined, asked),
      await caller.request(method, path, undefined, { origin }),
    ]
    const passes = ({ headers }) =>
      [origin, '*'].includes(headers.get('access-control-allow-origin'))
    if (answers.every(passes)) allowed.push(origin)
  }
  return allowed
}

test("a module's own origins take the place of the server's", async () => {
  const modules = [
    moduleWith('plain'),
    moduleWith('open', '*'),
    moduleWith('listed', [PARTNER]),
    moduleWith('closed', 'none'),
  ]
  const { admin, anonymous } = await serverForTest({
    modules,
    settings: { cors: { origins: [APP] } },
  })
  const of = (path, caller = admin) => originsOf(caller, 'GET', path)

  expect(await of('/api/data/plain/note')).toEqual([APP])
  expect(await of('/api/data/open/note')).toEqual([APP, PARTNER, STRANGER])
  expect(await of('/api/aggregate/listed@%5E1/note')).toEqual([PARTNER])
  expect(await of('/api/data/listed/note', anonymous)).toEqual([PARTNER])
  expect(await of('/api/data/closed/note')).toEqual([])
  expect(await of('/api/%64ata/%63losed/note')).toEqual([])
  expect(await of('/api/auth/me')).toEqual([APP])
})

test('services of one name each keep the origins of their own tenant', async () => {
  const { admin } = await serverForTest({ settings: { outbound: { allow: ['loopback'] } } })
  const other = await admin.createTenant('other')
  for (const [tenant, cors] of [
    [admin, [PARTNER]],
    [other, '*'],
  ]) {
    const { url } = await serviceForTest({ ping: { run: () => 'pong' } }, { cors })
    await tenant.call('core/attachService', { name: 'outer', url })
  }
  expect(await originsOf(admin, 'POST', '/api/actions/outer/ping')).toEqual([PARTNER])
  expect(await originsOf(other, 'POST', '/api/actions/outer/ping')).toHaveLength(3)
})
