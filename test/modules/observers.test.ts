import { defineModule, f, model, OutstationError } from 'outstation'
import { expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { serverForTest } from '../support/servers.js'

/** It notes each change of a job as `watched.user` sees it, and refuses one that is titled Refuse. */
async function observedForTest() {
  const watched = { user: null, asked: [] }
  const watcher = defineModule({
    name: 'watcher',
    version: '1.0.0',
    models: { note: model({ fields: { type: f.text(), seen: f.json(), number: f.serial() } }) },
  }).observe(async (sources) => {
    watched.asked.push(...sources)
    if (!sources.includes('fieldwork/job')) return undefined
    return async ({ type, seenBy }, ctx) => {
      const seen = await seenBy(watched.user, 'fieldwork/job')
      if (seen) await ctx.data('note').create({ type, seen })
      if (seen?.after?.title === 'Refuse') throw new OutstationError('conflict', 'Refused')
    }
  })
  const { admin } = await serverForTest({ modules: [fieldwork, watcher] })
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
