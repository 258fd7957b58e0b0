// Whether a page costs what its user can see, or what the server holds. The user is given 1,000
// records one by one, on a small server and on one with ten times the records and the grants.
import assert from 'node:assert/strict'
import { interleave, printHead, printRow, ratioOf } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { runLoad } from '../lib/load.js'
import { makeTasks, ownersOf } from '../lib/tasks.js'
import { createAll, startOutstation } from '../targets/outstation.js'

const TASKS = '/api/data/bench/task'
const VISIBLE = 1000

async function startWith(records) {
  const tasks = makeTasks({ records, owners: records / VISIBLE / 10 })
  // The first tenth is shared with whoever would have owned it, and nobody owns any.
  const shares = tasks.slice(0, records / 10).map(({ id, owner }) => {
    return { subject: `user:${owner}`, operation: 'read', model: 'bench/task', record: id }
  })
  const users = ownersOf(tasks)
  for (const task of tasks) task.owner = null
  const server = await startOutstation(tasks, { users })
  await createAll(server.admin, 'core/grant', shares)
  assert.equal((await send(server, 'GET', `${TASKS}?limit=0&count=true`)).total, VISIBLE)
  return server
}

export async function run(options) {
  const small = await startWith(options.records)
  const large = await startWith(10 * options.records)
  printHead('Page of 50', 'Time on the large server, over the small')
  for (const [name, query] of [
    ['By id', ''],
    ['Sorted', '?sort=priority'],
    ['Filtered and sorted', `?sort=priority&where=${encodeURIComponent('{"status":"todo"}')}`],
  ]) {
    const request = () => ({ method: 'GET', path: TASKS + query })
    const speedOf = (target) => async () => (await runLoad(target, request, options)).perSecond
    const speeds = await interleave(
      { small: speedOf(small), large: speedOf(large) },
      options.rounds,
    )
    printRow(name, ratioOf(speeds.small, speeds.large))
  }
}
