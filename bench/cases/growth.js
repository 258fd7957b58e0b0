// The same work on a server with ten times the records. Each user owns 1,000 on both.
import assert from 'node:assert/strict'
import { interleave, meanOf, median, printHead, printRow, ratioOf, timed } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { runLoad } from '../lib/load.js'
import { makeTasks, USER } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'
import { requestsTo } from './requests.js'

const PULLS = 200

export async function run(options) {
  const postgres = options.only === 'PostgreSQL'
  const servers = {}
  for (const [name, records] of Object.entries({
    small: options.records,
    large: 10 * options.records,
  })) {
    const tasks = makeTasks({ records, owners: records / 1000 })
    const target = await startOutstation(tasks, { postgres })
    const own = tasks.filter(({ owner }) => owner === USER)
    servers[name] = { ...target, own, requests: requestsTo(target, own) }
  }

  const underLoad = (kind) => async (target) =>
    1000 / (await runLoad(target, target.requests[kind], options)).perSecond
  const works = {
    Start: ({ server }) => server.stop().then(() => timed(() => server.start())),
    'Pull of 10 changes': pullOfTen,
    'First sync of 1,000': (target) => meanOf(20, () => timed(() => pullAll(target))),
    Get: underLoad('get'),
    'List of 50': underLoad('list'),
    Patch: underLoad('patch'),
    Create: underLoad('create'),
  }
  printHead('Work', 'Time on the large server, over the small', 'Small, ms')
  for (const [name, work] of Object.entries(works)) {
    const sides = { small: () => work(servers.small), large: () => work(servers.large) }
    const { small, large } = await interleave(sides, options.rounds)
    printRow(name, ratioOf(large, small), median(small).toPrecision(3))
  }
  const [small, large] = Object.values(servers).map(({ server }) => server.memory().peak)
  console.log(`\nMemory at most: ${small} MB on the small server, ${large} MB on the large.`)
}

function pull(target, cursor) {
  return send(target, 'POST', '/api/sync/pull', {
    protocol: 1,
    client: 'bench',
    settled: 0,
    cursor,
  })
}

async function pullAll(target) {
  let page = await pull(target, null)
  while (page.more) page = await pull(target, page.cursor)
  return page.cursor
}

async function pullOfTen(target) {
  const cursor = await pullAll(target)
  const data = { $inc: { priority: 1 } }
  const writes = target.own
    .slice(0, 10)
    .map(({ id }) => ({ op: 'update', model: 'bench/task', id, data }))
  await send(target, 'POST', '/api/batch', { writes })
  assert.equal((await pull(target, cursor)).changes[0].records.length, 10)
  return meanOf(PULLS, () => timed(() => pull(target, cursor)))
}
