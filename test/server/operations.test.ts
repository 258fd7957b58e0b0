import { Ajv2020 } from 'ajv/dist/2020.js'
import { defineModule, f, model, z } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest, teamForTest } from '../support/servers.js'

const workshop = defineModule({
  name: 'workshop',
  version: '1.0.0',
  models: {
    tool: model({
      label: 'hand tool',
      description: 'Something to lend.',
      fields: {
        name: f.text({ required: true, max: 20, pattern: '^[A-Z]', label: 'Name' }),
        state: f.choice(['in', 'out'], { default: 'in' }),
        weight: f.number({ min: 0, max: 50 }),
        holder: f.ref('core/user'),
        number: f.serial(),
        checked: f.boolean({ readOnly: true }),
        price: f.decimal({ writeBy: ['role:buyer'] }),
        pin: f.secret(),
        reason: f.text({ transient: true }),
      },
      access: [{ to: 'authenticated', allow: ['*'] }],
    }),
    loan: model({ fields: { note: f.text() }, appendOnly: true }),
  },
}).actions((action) => ({
  lend: action({
    label: 'Lend a tool',
    description: 'For some days.',
    access: 'authenticated',
    target: { model: 'tool', input: 'tool' },
    input: z.object({ tool: z.string(), days: z.int().default(7) }),
    output: z.object({ until: z.date() }),
    run: () => ({ until: new Date() }),
  }),
  order: action({ access: 'role:buyer', run: () => null }),
  audit: action({ run: () => null }),
  restart: action({ scope: 'server', run: () => null }),
}))

async function operationsOf(caller) {
  const { body } = await caller.request('GET', '/api/operations')
  return Object.fromEntries(body.items.map((item) => [item.name, item]))
}

async function workshopForTest() {
  const server = await serverForTest({ modules: [workshop] })
  return { server, member: await server.admin.createUser({ login: 'mia' }) }
}

test('an anonymous caller is asked to sign in', async () => {
  const server = await serverForTest()
  const { status, body } = await server.anonymous.request('GET', '/api/operations')
  expect([status, body]).toMatchObject([401, { code: 'unauthenticated' }])
})

test('an item says what the operation is and where to call it', async () => {
  const operations = await operationsOf((await workshopForTest()).member)
  expect(operations['workshop/tool.update']).toEqual({
    name: 'workshop/tool.update',
    reach: 'all',
    type: 'model',
    module: 'workshop',
    model: 'workshop/tool',
    operation: 'update',
    label: 'Update hand tool',
    description: 'Something to lend.',
    method: 'PATCH',
    path: '/api/data/workshop/tool/{id}',
    input: expect.objectContaining({ type: 'object' }),
    output: expect.objectContaining({ type: 'object' }),
  })
  expect(operations['workshop/lend']).toMatchObject({
    type: 'action',
    module: 'workshop',
    action: 'lend',
    target: { model: 'workshop/tool', input: 'tool' },
    label: 'Lend a tool',
    description: 'For some days.',
    method: 'POST',
    path: '/api/actions/workshop/lend',
    input: { required: ['tool'], properties: { days: { default: 7 } } },
    output: { properties: { until: { type: 'string', format: 'date-time' } } },
  })
})

test('each caller is offered only the actions that they may run', async () => {
  const { server, member } = await workshopForTest()
  const actionsOf = async (caller) =>
    Object.values(await operationsOf(caller))
      .filter(({ type, module }) => type === 'action' && module === 'workshop')
      .map(({ action }) => action)
  const buyer = await server.admin.createUser({ login: 'bo', roles: ['buyer'] })
  const otherAdmin = await server.admin.createTenant('other')

  expect(await actionsOf(member)).toEqual(['lend'])
  expect(await actionsOf(buyer)).toEqual(['lend', 'order'])
  expect(await actionsOf(otherAdmin)).toEqual(['lend', 'order', 'audit'])
  expect(await actionsOf(server.admin)).toEqual(['lend', 'order', 'audit', 'restart'])
})

test('model operations follow rules and grants, and appendOnly', async () => {
  const { server, member } = await workshopForTest()
  const verbsOf = async (name) =>
    Object.values(await operationsOf(member))
      .filter(({ model }) => model === name)
      .map(({ operation }) => operation)
  // No rule lets her read a loan, but one could be shared with her at any time.
  expect(await verbsOf('workshop/loan')).toEqual(['read'])
  expect(await verbsOf('workshop/tool')).toEqual(['read', 'create', 'update', 'delete'])

  const grants = server.admin.data('core/grant')
  const subject = `user:${member.id}`
  await grants.create({ subject, operation: 'create', model: 'workshop/loan' })
  await grants.create({ subject, operation: 'delete', effect: 'deny' })
  expect(await verbsOf('workshop/loan')).toEqual(['read', 'create'])
  expect(await verbsOf('workshop/tool')).toEqual(['read', 'create', 'update'])
})

test('a field that the caller cannot read is named nowhere', async () => {
  const { dispatcher, ana } = await teamForTest()
  for (const path of ['/api/operations', '/api/openapi.json']) {
    expect(JSON.stringify((await dispatcher.request('GET', path)).body)).toContain('"rate"')
    expect(JSON.stringify((await ana.request('GET', path)).body)).not.toMatch(/"(rate|phone)"/)
  }
})

test('schemas carry constraints and say which way each field goes', async () => {
  const operations = await operationsOf((await workshopForTest()).member)
  const { input, output } = operations['workshop/tool.create']

  expect(input.required).toEqual(['name'])
  expect(input.properties).toEqual({
    id: expect.objectContaining({ type: ['string', 'null'] }),
    name: expect.objectContaining({ title: 'Name', maxLength: 20, pattern: '^[A-Z]' }),
    state: expect.objectContaining({ enum: ['in', 'out', null], default: 'in' }),
    weight: expect.objectContaining({ minimum: 0, maximum: 50 }),
    holder: expect.objectContaining({ 'x-kind': 'ref', 'x-references': 'core/user' }),
    pin: expect.objectContaining({ writeOnly: true }),
    reason: expect.objectContaining({ writeOnly: true }),
  })
  for (const name of ['number', 'checked', 'price', 'id', '_rev']) {
    expect(output.properties[name].readOnly, name).toBe(true)
  }
  expect(output.properties).not.toHaveProperty('pin')
  expect(output.properties).not.toHaveProperty('reason')
  expect(operations['workshop/tool.update'].input.properties.state).not.toHaveProperty('default')
})

test('every schema compiles on its own', async () => {
  const { server } = await workshopForTest()
  const ajv = new Ajv2020({ strict: false, validateFormats: false })
  for (const { name, input, output } of Object.values(await operationsOf(server.admin))) {
    expect(() => [ajv.compile(input), ajv.compile(output)], name).not.toThrow()
  }
})
