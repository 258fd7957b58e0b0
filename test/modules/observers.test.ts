import { defineModule, f, model, OutstationError } from 'outstation'
import { expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { serverForTest } from '../support/servers.js'

/** It notes each change of a job as `watched.user` sees it, and refuses one that is titled Refuse. */
async function observedForTest(wishes = ['fieldwork/job', 'watcher/note']) {
  const watched = { user: null, asked: [] }
  const watcher = defineModule({
    name: 'watcher',
    version: '1.0.0',
    models: {
      note: model({ fields: { type: f.text(), seen: f.json(), number: f.serial() } }),
      wish: model({ fields: { about: f.text() } }),
    },
  }).observe({ model: 'wish', field: 'about', run })
  async function run(sources) {
    watched.asked.push(...sources)
    if (!sources.includes('fieldwork/job')) return undefined
    return async ({ type, seenBy }, ctx) => {
      const seen = await seenBy(watched.user, 'fieldwork/job')
      if (seen) await ctx.data('note').create({ type, seen })
      if (seen?.after?.title === 'Refuse') throw new OutstationError('conflict', 'Refused')
    }
  }
  const { admin } = await serverForTest({ modules: [fieldwork, watcher] })
  for (const about of wishes) await admin.data('watcher/wish').create({ about })
  const notes = () => admin.data('watcher/note').list({ sort: ['number'] })
  return { admin, watched, notes, jobs: admin.data('fieldwork/job') }
}

test('an observer hears of each write of another module, and not of its own', async () => {
  const { watched, jobs, notes } = await observedForTest()
  const { id } = await jobs.create({ title: 'Pump' })
  await jobs.update(id, { title: 'Mast' })
  await jobs.delete(id)
  expect(await notes()).toMatchObject([
    { type: 'create', seen: { before: null, after: { title: 'Pump' } } },
    { type: 'update', seen: { before: { title: 'Pump' }, after: { title: 'Mast' } } },
    { type: 'delete', seen: { before: { title: 'Mast' }, after: null } },
  ])
  expect(watched.asked).not.toContain('watcher/note')
})

test('what it stores commits with the change, or neither does', async () => {
  const { jobs, notes } = await observedForTest()
  await expect(jobs.create({ title: 'Refuse' })).rejects.toThrow('Refused')
  expect([await jobs.list(), await notes()]).toEqual([[], []])
})

test('it sees a change as a member would, and takes a share for none', async () => {
  const { admin, watched, jobs, notes } = await observedForTest()
  const ana = await admin.createUser({ login: 'ana' })
  watched.user = ana.id
  const { id } = await jobs.create({ title: 'Pump', rate: '10.00' })
  const share = { subject: `user:${ana.id}`, operation: 'read', model: 'fieldwork/job', record: id }
  await admin.data('core/grant').create(share)
  await jobs.update(id, { rate: '20.00' })
  expect(await notes()).toEqual([])
  await jobs.update(id, { title: 'Mast' })
  const [{ seen }] = await notes()
  expect([seen.after.title, 'rate' in seen.after]).toEqual(['Mast', false])
})

/** Resolves once writing a job no longer reaches the observer. */
async function untilUnobserved({ watched, jobs }) {
  async function askedByWrite() {
    watched.asked = []
    await jobs.create({ title: 'Unheard' })
    return watched.asked
  }
  await expect.poll(askedByWrite).toEqual([])
}

test('it is spared what no record names, and hears the first write after one does', async () => {
  const observed = await observedForTest(['fieldwork/site'])
  const { admin, watched, jobs } = observed
  await untilUnobserved(observed)
  const wish = await admin.data('watcher/wish').create({ about: 'fieldwork/job' })
  await jobs.create({ title: 'Pump' })
  expect(watched.asked).toContain('fieldwork/job')
  await admin.data('watcher/wish').delete(wish.id)
  await untilUnobserved(observed)
})

test('it hears a write in the very transaction that asks for it', async () => {
  const observed = await observedForTest([])
  await untilUnobserved(observed)
  const writes = [
    { op: 'create', model: 'watcher/wish', data: { about: 'fieldwork/job' } },
    { op: 'create', model: 'fieldwork/job', data: { title: 'Pump' } },
  ]
  await observed.admin.request('POST', '/api/batch', { writes })
  expect(observed.watched.asked).toContain('fieldwork/job')
})

test('its field must be a text of the model', async () => {
  const watcher = defineModule({
    name: 'watcher',
    version: '1.0.0',
    models: { wish: model({ fields: { about: f.json() } }) },
  }).observe({ model: 'wish', field: 'about', run: async () => undefined })
  await expect(serverForTest({ modules: [watcher] })).rejects.toThrow(
    'field must name a stored text field of watcher/wish',
  )
})
