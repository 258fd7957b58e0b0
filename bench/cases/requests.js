// Single requests under load, then the start and the memory of the same servers.
import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'
import { choose } from '../lib/choose.js'
import { interleave, median, printHead, printRow, ratioOf, timed } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { runLoad } from '../lib/load.js'
import { makeTasks, STATUSES, USER } from '../lib/tasks.js'
import { startDirectus } from '../targets/directus.js'
import { startFloor } from '../targets/floor.js'
import { startOutstation } from '../targets/outstation.js'
import { startParse } from '../targets/parse.js'
import { startPocketBase } from '../targets/pocketbase.js'

const [FLUSHED, UNFLUSHED, ON_POSTGRES] = [
  'Floor, SQLite',
  'Floor, SQLite unflushed',
  'Floor, PostgreSQL',
]

/** Each is compared with the floor that has its database and its durability. */
const TARGETS = [
  { name: FLUSHED, start: startFloor },
  { name: 'Outstation, SQLite', start: startOutstation, floor: FLUSHED },
  { name: 'Directus', start: startDirectus, floor: FLUSHED, isPeer: true },
  { name: UNFLUSHED, start: startFloor, synchronous: 'normal' },
  { name: 'PocketBase', start: startPocketBase, floor: UNFLUSHED, isPeer: true },
  { name: ON_POSTGRES, start: startFloor, postgres: true },
  { name: 'Outstation, PostgreSQL', start: startOutstation, postgres: true, floor: ON_POSTGRES },
  { name: 'Parse', start: startParse, postgres: true, floor: ON_POSTGRES, isPeer: true },
]

export async function run(options) {
  const tasks = makeTasks({ records: options.records, owners: 100 })
  const targets = []
  for (const entry of choose(TARGETS, options)) {
    const target = { ...entry, ...(await entry.start(tasks, entry)) }
    target.requests = requestsTo(target, tasks)
    await verify(target, tasks)
    targets.push(target)
  }
  const measure = (work) => {
    const sides = targets.map((target) => [target.name, () => work(target)])
    return interleave(Object.fromEntries(sides), options.rounds)
  }

  const starts = await measure(async ({ server }) => {
    await server.stop()
    return timed(() => server.start())
  })
  await setTimeout(10_000)
  const idle = new Map(targets.map(({ name, server }) => [name, server.memory().now]))

  // Creates come last, so that all else sees the same records.
  const speeds = []
  for (const kind of ['get', 'list', 'patch', 'create']) {
    const load = (target) => runLoad(target, target.requests[kind], options)
    speeds.push(await measure(async (target) => (await load(target)).perSecond))
  }

  printHead('Server', 'Get', 'List of 50', 'Patch', 'Create', 'Start', 'MB idle', 'MB at most')
  for (const { name, floor, server } of targets) {
    const cell = (results, unit) =>
      floor ? ratioOf(results[name], results[floor]) : `${Math.round(median(results[name]))}${unit}`
    const cells = [...speeds.map((results) => cell(results, '/s')), cell(starts, ' ms')]
    printRow(name, ...cells, idle.get(name), server.memory().peak)
  }
}

export function requestsTo(target, tasks) {
  const { records, listQuery, idOf = (id) => id, patchMethod = 'PATCH', owner = USER } = target
  const own = tasks.filter((task) => task.owner === USER)
  const { id: _, ...fields } = own[0]
  const lists = STATUSES.map((status) => `${records}?${new URLSearchParams(listQuery(status))}`)
  let count = 0
  const next = (items) => items[count++ % items.length]
  const pathOf = ({ id }) => `${records}/${idOf(id)}`
  return {
    pathOf,
    get: () => ({ method: 'GET', path: pathOf(next(own)) }),
    list: () => ({ method: 'GET', path: next(lists) }),
    patch: () => ({ method: patchMethod, path: pathOf(next(own)), body: { priority: count } }),
    create: () => ({ method: 'POST', path: records, body: { ...fields, owner } }),
  }
}

/** Every target must do the same work, with its access rule really in force. */
async function verify(target, tasks) {
  const { requests, listIn = (answer) => answer } = target
  const listed = listIn(await send(target, 'GET', requests.list().path))
  const expected = tasks.filter(({ owner, status }) => owner === USER && status === STATUSES[0])
  const priorities = (rows) => rows.map(({ priority }) => priority)
  assert.deepEqual(
    priorities(listed),
    priorities(expected)
      .sort((a, b) => a - b)
      .slice(0, 50),
  )

  const { method, path, body } = requests.patch()
  await send(target, method, path, body)
  const patched = await send(target, 'GET', path)
  assert.equal((patched.data ?? patched).priority, body.priority)

  const anothers = requests.pathOf(tasks.find(({ owner }) => owner !== USER))
  await assert.rejects(send(target, 'GET', anothers), /gave 40[34]/)
  await assert.rejects(send(target, method, anothers, body), /gave 40[34]/)
}
