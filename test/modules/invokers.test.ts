import { defineModule, f, model, OutstationError, reference, z } from 'outstation'
import { expect, test } from 'vitest'
import { createCaller } from '../../src/testing/caller.js'
import { recordingLog, serverForTest, teamForTest } from '../support/servers.js'

const coffeeMaker = (name, brew, access = 'authenticated') =>
  defineModule({
    name,
    version: '1.0.0',
    models: { machine: model({ fields: { cups: f.integer() } }) },
  }).actions((action) => ({
    makeCoffee: action({
      label: 'Make coffee',
      category: 'Drinks',
      handles: 'machine',
      access,
      runAs: 'owner',
      input: z.object({
        cups: z.int().min(1).max(4).default(1).meta({ title: 'Cups' }),
        roast: z.enum(['light', 'dark']),
        machine: reference('machine').describe('Where to brew.').optional(),
        drinkers: z.array(reference('core/user')).optional(),
      }),
      async run({ cups }, ctx) {
        await ctx.data('machine').create({ cups })
        return brew(cups)
      },
    }),
    clean: action({
      input: z.object({ which: z.string() }),
      target: { model: 'machine', input: 'which' },
      run() {},
    }),
  }))

const fail = (error) => () => Promise.reject(error)

test('an operation is described well enough to draw its form', async () => {
  const { admin } = await serverForTest({ modules: [coffeeMaker('drip', String)] })
  const { items } = (await admin.request('GET', '/api/operations')).body
  const named = (wanted) => items.find(({ name }) => name === wanted)
  expect(named('drip/makeCoffee')).toMatchObject({
    label: 'Make coffee',
    category: 'Drinks',
    handles: 'drip/machine',
    input: {
      required: ['roast'],
      properties: {
        cups: { title: 'Cups', default: 1, minimum: 1, maximum: 4 },
        roast: { enum: ['light', 'dark'] },
        machine: { description: 'Where to brew.', 'x-references': 'drip/machine' },
        drinkers: { type: 'array', items: { 'x-references': 'core/user' } },
      },
    },
  })
  expect(named('drip/clean')).toMatchObject({
    handles: 'drip/machine',
    input: { properties: { which: { 'x-references': 'drip/machine' } } },
  })
})

test('one call runs an action in several modules, and each succeeds or fails alone', async () => {
  const log = recordingLog()
  const modules = [
    coffeeMaker('press', (cups) => `${cups} pressed`),
    coffeeMaker('empty', fail(new OutstationError('no_beans', 'Out of beans', { status: 409 }))),
    coffeeMaker('broken', fail(new Error('the fuse is at /etc/fuse'))),
    coffeeMaker('staff', String, 'role:barista'),
  ]
  const { admin, url } = await serverForTest({ modules, log })
  const ana = await admin.createUser({ login: 'ana' })
  const asked = { action: 'makeCoffee', input: { cups: 2, roast: 'dark' } }
  const invoke = async (caller, more) =>
    (await caller.call('core/invoke', { ...asked, ...more })).results

  const internal = { status: 500, code: 'internal', detail: expect.not.stringMatching('fuse') }
  expect(await invoke(ana)).toEqual([
    { module: 'broken', error: { ...internal, requestId: expect.any(String) } },
    { module: 'empty', error: { status: 409, code: 'no_beans', detail: 'Out of beans' } },
    { module: 'press', result: '2 pressed' },
  ])
  expect(log.lines.filter(({ level }) => level === 'error')).toMatchObject([
    { operation: 'broken/makeCoffee' },
  ])
  const brewed = modules.map(({ name }) => admin.data(`${name}/machine`).count())
  expect(await Promise.all(brewed)).toEqual([1, 0, 0, 0])

  const outcomes = async (...args) =>
    (await invoke(...args)).map(({ result, error }) => result ?? error.status)
  expect(await outcomes(ana, { modules: ['staff', 'press@^1', 'tea'] })).toEqual([
    403,
    '2 pressed',
    404,
  ])
  await expect(invoke(ana, { action: 'clean' })).rejects.toMatchObject({ status: 404 })
  await expect(invoke(ana, { modules: ['core'] })).rejects.toMatchObject({ status: 400 })
  await expect(invoke(ana, { modules: ['press', 'press@1'] })).rejects.toThrow(/each module once/)

  const scope = ['core/invoke', 'press/*']
  const expiresAt = new Date(Date.now() + 86_400_000)
  const { key } = await admin.call('core/createApiKey', { name: 'k', scope, expiresAt })
  expect(await outcomes(createCaller(url, key), { modules: ['staff', 'press'] })).toEqual([
    403,
    '2 pressed',
  ])
})

const save = (user, operation, input) =>
  user.data('core/execution').create({ name: 'saved', operation, input })
const run = (user, { id }) => user.call('core/runExecution', { id })
const letRun = async (sharer, { id }, user) => {
  for (const operation of ['read', 'core/runExecution']) {
    const grant = { subject: `user:${user.id}`, operation, model: 'core/execution', record: id }
    await sharer.data('core/grant').create(grant)
  }
}

test('every model operation and action can be saved and run', async () => {
  const { dispatcher, job } = await teamForTest()
  const once = async (...saved) => run(dispatcher, await save(dispatcher, ...saved))
  const { id } = await once('fieldwork/job.create', { title: 'Saved' })
  expect(await once('fieldwork/job.update', { id, $inc: { visits: 2 } })).toMatchObject({
    visits: 2,
  })
  expect(await once('fieldwork/close', { job: job.id })).toMatchObject({ status: 'done' })
  const list = { sort: '-visits', fields: ['title'], limit: 1, count: true }
  expect(await once('fieldwork@^1/job.read', list)).toMatchObject({
    items: [{ title: 'Saved' }],
    total: 2,
  })
  expect(await once('fieldwork/job.read', { aggregate: { sum: ['visits'] } })).toEqual({
    items: [{ group: {}, count: 2, sum: { visits: 3 } }],
  })
  await expect(once('fieldwork/job.read', { status: 'open' })).rejects.toThrow(/status: Unknown/)
  await once('fieldwork/job.delete', { id })
  expect(await dispatcher.data('fieldwork/job').count()).toBe(1)
})

test('an execution runs with the rights that its creator has at that moment', async () => {
  const { server, dispatcher, outsider } = await teamForTest()
  const { admin } = server
  await admin.data('fieldwork/job').create({ title: 'Unassigned' })
  const execution = await save(dispatcher, 'fieldwork/job.read', { where: { assignee: null } })
  await expect(run(outsider, execution)).rejects.toMatchObject({ status: 404 })
  await letRun(dispatcher, execution, outsider)
  await admin.data('core/auditRule').create({ operation: 'fieldwork/job.read' })
  expect((await run(outsider, execution)).items).toHaveLength(1)
  expect(
    await admin.data('core/audit').list({ where: { operation: 'fieldwork/job.read' } }),
  ).toMatchObject([{ user: outsider.id, onBehalfOf: dispatcher.id }])

  await admin.data('core/user').update(dispatcher.id, { roles: [] })
  expect((await run(admin, execution)).items).toEqual([])
  await admin.data('core/user').update(dispatcher.id, { disabled: true })
  await expect(run(admin, execution)).rejects.toThrow(/no longer an active member/)
})

test('an execution lends nothing but its one call', async () => {
  const { server, ana } = await teamForTest()
  const { admin } = server
  const deputy = await admin.createUser({ login: 'deputy', roles: ['admin'] })
  const ofOperator = await save(admin, 'core/listModules')
  expect((await run(admin, ofOperator)).items).toHaveLength(3)
  await expect(run(deputy, ofOperator)).rejects.toMatchObject({ status: 403 })

  const executions = deputy.data('core/execution')
  for (const change of [{ operation: 'core/user.read' }, { 'input.name': 'x' }]) {
    await expect(executions.update(ofOperator.id, change)).rejects.toThrow(/Only its creator/)
  }
  expect(await executions.update(ofOperator.id, { name: 'renamed' })).toMatchObject({ _rev: 2 })
  await expect(run(ana, await save(ana, 'core/listSessions'))).rejects.toMatchObject({
    status: 403,
  })

  await expect(save(ana, 'core/listModules')).rejects.toMatchObject({ status: 403 })
  for (const operation of [
    'nothing',
    'fieldwork@^9/close',
    'core/runExecution',
    'core@1/runExecution',
  ]) {
    await expect(save(ana, operation)).rejects.toMatchObject({ errors: { operation: {} } })
  }
  const withPassword = save(admin, 'core/user.update', {
    id: ana.id,
    $set: { password: 'long enough' },
  })
  await expect(withPassword).rejects.toThrow(/input.password is a secret/)
  const tenant = { name: 'new', admin: { login: 'boss', password: 'long enough' } }
  await expect(save(admin, 'core/tenant.create', tenant)).rejects.toThrow(/input.admin is a secret/)
})

test('only its creator runs an execution with more input, which is merged over the saved one', async () => {
  const { server, dispatcher, jobs } = await teamForTest()
  const saved = { title: 'Saved', details: { kept: 1, list: [1, 2] } }
  const { id } = await dispatcher
    .data('core/execution')
    .create({ name: 'New job', operation: 'fieldwork/job.create', input: saved })
  const input = { details: { list: [3], added: true } }
  expect(await dispatcher.call('core/runExecution', { id, input })).toMatchObject({
    title: 'Saved',
    details: { kept: 1, list: [3], added: true },
  })
  await expect(server.admin.call('core/runExecution', { id, input })).rejects.toThrow(
    /only by the creator/,
  )
  expect(await jobs.count({ where: { title: 'Saved' } })).toBe(1)
})
