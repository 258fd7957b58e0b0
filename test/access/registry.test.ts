import { expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import { serviceForTest } from '../support/service.js'

// Whatever is added to the registry or the routes is closed until it is listed here.

const OPEN_TO_ANYONE = [
  'core/join',
  'core/requestPasswordReset',
  'core/resetPassword',
  'core/signUp',
]

/** On records that are somebody else's. */
const OPEN_TO_MEMBERS = [
  ...OPEN_TO_ANYONE,
  ...[
    'core/tenant.read',
    'core/user.read',
    'core/myTenants',
    'core/myRights',
    'core/setDefaultTenant',
  ],
  ...['core/listSessions', 'core/endSession'],
  ...['core/createApiKey', 'core/listApiKeys', 'core/revokeApiKey'],
  ...['core/beginTotp', 'core/confirmTotp', 'core/totpStatus', 'core/disableTotp'],
  ...['core/createUpload', 'core/findUpload', 'core/fileLink'],
  ...['core/invoke', 'core/execution.create', 'core/runExecution'],
  ...['fieldwork/site.read', 'fieldwork/job.create', 'fieldwork/close'],
]

const ROUTES_OPEN_TO_ANYONE = [
  '/api/health',
  // Each message on the socket has its own token.
  '/api/sync/live',
  ...['login', 'refresh', 'service', 'oidc/begin', 'oidc/finish'].map(
    (name) => `/api/auth/${name}`,
  ),
  ...OPEN_TO_ANYONE.map((name) => `/api/actions/${name}`),
]

/** A valid new record of every model, and an existing one that the administrator has. */
async function setUp() {
  const module = fieldwork
    .jobs((job) => ({ idle: job({ run() {} }) }))
    .actions((action) => ({ later: action({ run: (_input, ctx) => ctx.enqueue('idle') }) }))
  const settings = { jobs: { concurrency: 0 }, outbound: { allow: ['loopback'] } }
  const server = await serverForTest({ modules: [module], settings, log: recordingLog() })
  const { admin } = server
  const member = await admin.createUser({ login: 'member' })
  const { id: site } = await admin.data('fieldwork/site').create({ name: 'Mill' })
  const { id: group } = await admin.data('core/group').create({ name: 'Board' })
  const onSite = { model: 'fieldwork/site', record: site }
  const samples = {
    'core/tenant': { name: 'new', admin: { login: 'boss', password: 'long enough' } },
    'core/user': { login: 'new' },
    'core/guest': {},
    'core/invitation': { email: 'new@example.test', expiresAt: '2040-01-01T00:00Z' },
    'core/role': { name: 'new' },
    'core/group': { name: 'new' },
    'core/groupItem': { group, ...onSite },
    'core/grant': { subject: `user:${admin.id}`, operation: 'update', ...onSite },
    'core/job': { state: 'waiting' },
    'core/audit': {},
    'core/auditRule': { operation: 'fieldwork/site.create' },
    'core/signInPolicy': { signUp: true },
    'core/attachment': { module: 'fieldwork' },
    'core/execution': { name: 'new', operation: 'fieldwork/site.read' },
    'core/service': {},
    'console/note': { text: 'new' },
    'fieldwork/site': { name: 'new' },
    'fieldwork/job': { title: 'new' },
  }
  for (const name of [
    'core/groupItem',
    'core/auditRule',
    'core/signInPolicy',
    'core/attachment',
    'core/execution',
    'console/note',
    'fieldwork/job',
  ]) {
    await admin.data(name).create(samples[name])
  }
  await admin.call('fieldwork/later')
  const { url } = await serviceForTest({ closed: { run: () => null } })
  await admin.call('core/attachService', { name: 'outer', url })
  const { token } = await admin.call('core/invite', { email: 'guest@example.test' })
  await (await admin.createTenant('other')).call('core/join', { token })
  await admin.call('core/invite', { email: 'pending@example.test' })
  return { server, admin, member, samples }
}

async function isOpen({ admin, samples }, caller, { type, name, model, operation, path }) {
  const passes = ({ status }) => ![401, 403, 404].includes(status)
  if (type === 'action')
    return ![401, 403].includes((await caller.request('POST', path, {})).status)
  const base = `/api/data/${model}`
  if (operation === 'read') return (await caller.request('GET', base)).body.items?.length > 0
  expect(samples[model], `a sample of ${model}`).toBeDefined()
  if (operation === 'create') return passes(await caller.request('POST', base, samples[model]))
  const [record] = await admin.data(model).list({ limit: 1 })
  expect(record, `a record to try ${name} on`).toBeDefined()
  const [method, body] = operation === 'update' ? ['PATCH', {}] : ['DELETE']
  return passes(await caller.request(method, `${base}/${record.id}`, body))
}

test('no operation is open to a stranger or a plain member unless it is declared so', async () => {
  const world = await setUp()
  const { items } = (await world.admin.request('GET', '/api/operations')).body
  const openTo = async (caller) => {
    const open = []
    for (const operation of items) {
      if (await isOpen(world, caller, operation)) open.push(operation.name)
    }
    return open.sort()
  }

  expect(await openTo(world.server.anonymous)).toEqual(OPEN_TO_ANYONE.toSorted())
  expect(await openTo(world.member)).toEqual(OPEN_TO_MEMBERS.toSorted())
})

test('every other route of the description asks a stranger to sign in', async () => {
  const { server, admin } = await setUp()
  const { paths } = (await admin.request('GET', '/api/openapi.json')).body
  const bodies = { '/api/batch': { writes: [{ op: 'create', model: 'fieldwork/job' }] } }
  const open = new Set()
  for (const [path, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods).map((name) => name.toUpperCase())) {
      const body = ['GET', 'DELETE'].includes(method) ? undefined : (bodies[path] ?? {})
      const { status } = await server.anonymous.request(method, path.replace('{id}', 'x'), body)
      if (status !== 401) open.add(path)
    }
  }

  expect([...open].sort()).toEqual(ROUTES_OPEN_TO_ANYONE.toSorted())
})
