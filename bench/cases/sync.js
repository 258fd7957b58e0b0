// A new device pulls all of one user's records, edits 1,000 offline, and pushes them.
import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { choose } from '../lib/choose.js'
import { interleave, median, printHead, printRow, ratioOf } from '../lib/compare.js'
import { installPeer } from '../lib/install.js'
import { cleanEnvironment, temporaryFolder, withCleanUp } from '../lib/processes.js'
import { makeTasks } from '../lib/tasks.js'
import { startFloor } from '../targets/floor.js'
import { startOutstation } from '../targets/outstation.js'
import { startPouchDb } from '../targets/pouchdb.js'
import { startTriplit } from '../targets/triplit.js'

const [IN_MEMORY, ON_DISK] = ['Floor, memory', 'Floor, SQLite']
const inMemory = { floor: IN_MEMORY }
const onDisk = { floor: ON_DISK, onDisk: true }
const startUnflushedFloor = (tasks) => startFloor(tasks, { synchronous: 'normal' })

/** Each is compared with the floor that has its kind of store on the device. */
const DEVICES = [
  { name: IN_MEMORY, client: 'floor', start: startUnflushedFloor },
  { name: 'Outstation, memory', client: 'outstation', start: startOutstation, ...inMemory },
  { name: 'RxDB, memory', client: 'rxdb', start: startUnflushedFloor, ...inMemory, isPeer: true },
  { name: 'Triplit, memory', client: 'triplit', start: startTriplit, ...inMemory, isPeer: true },
  { name: ON_DISK, client: 'floor', start: startUnflushedFloor, onDisk: true },
  { name: 'Outstation, SQLite', client: 'outstation', start: startOutstation, ...onDisk },
  { name: 'Triplit, SQLite', client: 'triplit', start: startTriplit, ...onDisk, isPeer: true },
  { name: 'PouchDB, LevelDB', client: 'pouchdb', start: startPouchDb, ...onDisk, isPeer: true },
]

const inClients = (file) => join(import.meta.dirname, '../clients', file)

export async function run(options) {
  const tasks = makeTasks({ records: options.records, owners: 1 })
  const devices = choose(DEVICES, options)
  const targets = new Map()
  for (const start of new Set(devices.map(({ start }) => start)))
    targets.set(start, await start(tasks))

  const ids = tasks.slice(0, 1000).map(({ id }) => id)
  let priority = 1000
  async function runDevice({ client, start, isPeer, onDisk }) {
    const { server: _, ...target } = targets.get(start)
    const job = {
      module: isPeer ? join(installPeer(client), 'client.js') : inClients(`${client}.js`),
      target: { ...target, onDisk, folder: temporaryFolder() },
      records: tasks.length,
      ids,
      priority: ++priority,
    }
    const args = [inClients('run.js'), JSON.stringify(job)]
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      env: cleanEnvironment(),
    })
    return JSON.parse(stdout.trim().split('\n').at(-1))
  }
  const sides = devices.map((device) => [device.name, () => withCleanUp(() => runDevice(device))])
  const results = await interleave(Object.fromEntries(sides), options.rounds)

  printHead('Client, store', 'First sync', 'Push of 1,000 edits', 'Client MB', 'Server MB at most')
  for (const { name, floor, start } of devices) {
    const all = (side, key) => results[side].map((result) => result[key])
    const cell = (key) =>
      floor ? ratioOf(all(name, key), all(floor, key)) : `${Math.round(median(all(name, key)))} ms`
    const memory = [
      Math.round(median(all(name, 'megabytes'))),
      targets.get(start).server.memory().peak,
    ]
    printRow(name, cell('pull'), cell('push'), ...memory)
  }
}
