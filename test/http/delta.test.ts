import { expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { teamForTest } from '../support/servers.js'

const JOB = 'fieldwork/job'
const OPEN = { status: 'open' }

async function ask(user, since, where = OPEN, others = {}) {
  const query = new URLSearchParams({ since, where: JSON.stringify(where), ...others })
  return (await user.request('GET', `/api/data/${JOB}?${query}`)).body
}

test('a delta tells changed, deleted and removed records apart', async () => {
  const { ana, jobs, job } = await teamForTest()
  for (const id of ['changed', 'deleted', 'closed', 'taken']) {
    await jobs.create({ id, title: id, assignee: ana.id })
  }
  await jobs.create({ id: 'hidden', title: 'Not for Ana' })
  const first = await ask(ana, '')
  expect(first).toMatchObject({ reset: true, more: false, next: null, deleted: [], removed: [] })
  expect(first.items.map(({ id }) => id)).toEqual([job.id, 'changed', 'closed', 'deleted', 'taken'])

  await jobs.update('changed', { visits: 1, rate: '5.00' })
  await jobs.update('closed', { status: 'done' })
  await jobs.update('taken', { assignee: null })
  // That 'taken' was deleted afterwards is no longer hers to know.
  for (const id of ['deleted', 'taken', 'hidden']) await jobs.delete(id)
  const second = await ask(ana, first.since)

  expect(second).toMatchObject({ reset: false, deleted: ['deleted'], removed: ['closed', 'taken'] })
  expect(second.items).toEqual([await ana.data(JOB).get('changed')])
  expect(await ask(ana, second.since)).toMatchObject({ items: [], deleted: [], removed: [] })
})

test('a cursor of another filter, of another user or made up begins again', async () => {
  const { ana, ben } = await teamForTest()
  const { since } = await ask(ana, '')
  for (const answer of [await ask(ana, since, {}), await ask(ben, since), await ask(ana, 'x')]) {
    expect(answer).toMatchObject({ reset: true, items: [{ title: 'Check pump' }] })
  }
})

test('what cannot go with since is refused by name', async () => {
  const { server, ana } = await teamForTest()
  expect((await ask(ana, '', OPEN, { sort: 'title' })).errors).toHaveProperty('sort')
  expect((await ask(ana, 'x'.repeat(1001))).errors).toHaveProperty('since')
  expect((await ask(ana, '', { rate: '1' })).errors).toHaveProperty('rate')
  expect(await ask(ana, '', { 'site.name': 'x' })).toMatchObject({ status: 400 })
  expect(await ask(server.anonymous, '')).toMatchObject({ status: 401 })
})

test('a copy kept by deltas equals a fresh list, also when its first pages meet writes', async () => {
  const { server, ana, jobs } = await teamForTest()
  const random = seeded(3)
  for (const start of [0, 700, 1400]) {
    const writes = Array.from({ length: 700 }, (_, index) => {
      const data = { title: 't', assignee: ana.id }
      return { op: 'create', model: JOB, id: `j${1000 + start + index}`, data }
    })
    await server.admin.request('POST', '/api/batch', { writes })
  }
  const copy = new Map()
  let page = { since: '' }
  async function catchUpOnePage() {
    page = await ask(ana, page.since)
    if (page.reset) copy.clear()
    expect(new Set(page.items.map(({ id }) => id)).size).toBe(page.items.length)
    for (const id of [...page.deleted, ...page.removed]) copy.delete(id)
    for (const item of page.items) copy.set(item.id, item)
  }

  for (let round = 0; round < 10; round++) {
    await catchUpOnePage()
    for (let count = 0; count < 8; count++) {
      const id = `j${random.pick([1000, 3090]) + random.below(8)}`
      const changes = {
        status: random.pick(['open', 'done']),
        assignee: random.pick([ana.id, null]),
      }
      if (!(await jobs.get(id))) await jobs.create({ id, title: 'again', ...changes })
      else await (random.chance(0.2) ? jobs.delete(id) : jobs.update(id, changes))
    }
  }
  await catchUpOnePage()

  const fresh = await ana.data(JOB).list({ where: OPEN, limit: 3000 })
  expect(copy).toEqual(new Map(fresh.map((job) => [job.id, job])))
})

test('a delta is audited, begins again after a change of rights, and ends with the right', async () => {
  const { server, ana, job } = await teamForTest()
  const { admin } = server
  const operation = `${JOB}.read`
  await admin.data('core/auditRule').create({ operation })
  const { since } = await ask(ana, '')
  const grant = { subject: `user:${ana.id}`, effect: 'deny' }
  await admin.data('core/grant').create({ ...grant, operation: 'read', model: JOB })
  expect(await ask(ana, since)).toMatchObject({ reset: true, items: [] })
  await admin.data('core/grant').create({ ...grant, operation: 'read' })
  expect(await ask(ana, since)).toMatchObject({ status: 403 })

  const trail = await admin.data('core/audit').list({ where: { operation, user: ana.id } })
  expect([trail[0], trail.at(-1)]).toMatchObject([{ records: [job.id] }, { outcome: 'refused' }])
})
