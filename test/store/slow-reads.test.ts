import { request } from 'node:http'
import { expect, test } from 'vitest'
import { recordingLog, teamForTest } from '../support/servers.js'

const JOB = 'fieldwork/job'
// Each of 100 tests reads all 9,000 characters of each of 300 records.
const SLOW = { $or: Array.from({ length: 100 }, (_, n) => ({ notes: { $ilike: `%mark${n}%` } })) }

async function manyLongNotes(options) {
  const team = await teamForTest(options)
  const notes = 'mar'.repeat(3000)
  const writes = Array(300).fill({ op: 'create', model: JOB, data: { title: 'Long', notes } })
  await team.dispatcher.request('POST', '/api/batch', { writes })
  await team.jobs.create({ id: 'marked', title: 'Marked', notes: 'MARK7' })
  return team
}

const ways = {
  list: async ({ jobs }) => (await jobs.list({ where: SLOW })).length,
  count: ({ jobs }) => jobs.count({ where: SLOW }),
  async pull({ dispatcher }) {
    const subscriptions = { [JOB]: { where: SLOW } }
    const request = { protocol: 1, client: 'c', settled: 0, cursor: null, subscriptions }
    const { body } = await dispatcher.request('POST', '/api/sync/pull', request)
    return body.changes[0].records.length
  },
}

test.each(Object.keys(ways))(
  'reads and writes are answered during a slow %s on SQLite',
  async (way) => {
    const team = await manyLongNotes()
    let isDone = false
    const slow = ways[way](team).finally(() => {
      isDone = true
    })
    // A server that the search held up could answer only what had arrived before it.
    for (let visits = 1; visits <= 5; visits++) {
      await team.jobs.update(team.job.id, { visits })
      expect(await team.jobs.get(team.job.id)).toMatchObject({ visits })
    }
    expect([isDone, await slow]).toEqual([false, 1])
  },
)

test('more slow reads than there are threads all get their answers, and the server then stops', async () => {
  const team = await manyLongNotes()
  expect(await Promise.all(Object.values(ways).map((way) => way(team)))).toEqual([1, 1, 1])
  await team.server.start()
  expect(await team.jobs.count()).toBe(302)
})

test('a server that stops lets a slow read end, even if its caller has left', async () => {
  const log = recordingLog()
  const { server, dispatcher, jobs, job } = await manyLongNotes({ log })
  const leaving = request(`${server.url}/api/sync/window`, {
    method: 'POST',
    headers: { authorization: `Bearer ${dispatcher.token}`, 'content-type': 'application/json' },
  }).on('error', () => {})
  const window = { model: JOB, where: SLOW, limit: 1 }
  await new Promise((sent) => leaving.end(JSON.stringify({ protocol: 1, window }), sent))
  for (let visits = 1; visits <= 5; visits++) await jobs.update(job.id, { visits })
  leaving.destroy()

  await server.start()
  await jobs.count({ where: SLOW })
  expect(log.lines.filter(({ level }) => level === 'error')).toEqual([])
})
