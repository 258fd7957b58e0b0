// One device, in a process of its own: it pulls everything, edits offline and pushes. A client is a
// module whose `open` gives `pull`, `count`, `edit`, `push` and, if need be, `onServer`.
import assert from 'node:assert/strict'
import { pathToFileURL } from 'node:url'
import { timed } from '../lib/compare.js'
import { send } from '../lib/http.js'

const { module, target, records, ids, priority } = JSON.parse(process.argv[2])
const { open } = await import(pathToFileURL(module))
const client = await open(target, { send: (...request) => send(target, ...request) })

async function getEach() {
  const tasks = []
  for (const id of ids) tasks.push(await send(target, 'GET', `${target.records}/${id}`))
  return tasks
}

async function editedOnServer() {
  const tasks = await (client.onServer ?? getEach)(ids)
  return tasks.filter((task) => task.priority === priority).length
}

const pull = await timed(client.pull)
const megabytes = process.memoryUsage.rss() / 2 ** 20
assert.equal(await client.count(), records)
await client.edit(ids, priority)
assert.equal(await editedOnServer(), 0)
const push = await timed(() => client.push(ids))
assert.equal(await editedOnServer(), ids.length)

console.log(JSON.stringify({ pull, push, megabytes }))
process.exit()
