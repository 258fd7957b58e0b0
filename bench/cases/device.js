// What a small change costs a device that holds all the records: the bytes of a repair against
// those of a first sync, and the time to update a live window against that of listing it afresh.
import assert from 'node:assert/strict'
import { connect, memoryStore } from 'outstation/client'
import { interleave, meanOf, median, printHead, printRow, ratioOf, timed } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { makeTasks } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'

const MODEL = 'bench/task'
const DIFFERENCES = 10
const WINDOW = { where: { status: 'todo' }, sort: ['-priority'], limit: 50 }

export async function run({ records, rounds }) {
  const tasks = makeTasks({ records, owners: 1 })
  const app = await measureRepair(await startOutstation(tasks), tasks)
  await measureWindow(app, rounds).finally(() => app.close())
}

/** Syncs, and returns the client with the bytes of its requests and answers, uncompressed. */
async function syncWith(server, store, where) {
  let bytes = 0
  async function countingFetch(url, init) {
    const response = await fetch(url, init)
    const answer = await response.arrayBuffer()
    bytes += Buffer.byteLength(init.body ?? '') + answer.byteLength
    return new Response(answer, response)
  }
  const sync = { [MODEL]: { where } }
  const app = await connect({ url: server.url, store, sync, fetch: countingFetch })
  if (!app.identity) await app.login(server.credentials)
  await app.sync()
  app.pause()
  return { app, bytes }
}

async function measureRepair(server, tasks) {
  const store = memoryStore()
  const first = await syncWith(server, store, {})
  await first.app.close()
  for (const { id } of tasks.slice(0, DIFFERENCES)) {
    await send(server, 'PATCH', `/api/data/${MODEL}/${id}`, { title: 'changed' })
  }
  // Another filter with the same records: the cursor no longer fits.
  const { app, bytes } = await syncWith(server, store, { priority: { $gte: 0 } })
  assert.equal(await app.model(MODEL).count({ where: { title: 'changed' } }), DIFFERENCES)
  const share = ((100 * bytes) / first.bytes).toFixed(2)
  console.log(`A repair took ${bytes} bytes, ${share}% of a first sync's ${first.bytes}.`)
  return app
}

async function measureWindow(app, rounds) {
  const local = app.model(MODEL)
  let shown
  local.live(WINDOW).subscribe((rows) => {
    shown = rows
  })
  const list = () => local.list(WINDOW)
  // The worst case: each change takes a row out, so that the window has to be filled up.
  const change = () => local.update(shown[0].id, { status: 'done' })
  const sides = {
    lists: () => meanOf(10, () => timed(list)),
    changes: () => meanOf(1000, () => timed(change)),
  }
  const { lists, changes } = await interleave(sides, rounds)
  assert.deepEqual(shown, await list())
  printHead('Listing 50, over a live change', 'List, ms', 'Change, ms')
  printRow(ratioOf(lists, changes), median(lists).toFixed(1), median(changes).toFixed(3))
}
