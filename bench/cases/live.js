// 5,000 real clients, each of its own user, stay connected while one record after another changes.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { hash } from '@node-rs/argon2'
import { connect, memoryStore } from 'outstation/client'
import { printHead, printRow } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { percentile } from '../lib/load.js'
import { atEnd, cpuSecondsOf } from '../lib/processes.js'
import { fillSqlite } from '../lib/sqlite.js'
import { makeTasks, slices } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'

const CLIENTS = 5000
const WRITES_PER_SECOND = 200
/** Longer than the 25 seconds after which a quiet pull is renewed, so that is included. */
const SECONDS = 45

export async function run({ records }) {
  const tasks = makeTasks({ records, owners: CLIENTS })
  const target = await startOutstation(tasks)
  await giveAllThePassword(target)

  // Each write sets a priority of its own, by which its arrival is known.
  const sentAt = new Map()
  const delays = []
  function onChange([task]) {
    if (!sentAt.has(task.priority)) return
    delays.push(performance.now() - sentAt.get(task.priority))
    sentAt.delete(task.priority)
  }
  const watched = tasks.slice(0, CLIENTS)
  for (const group of slices(watched, 20)) {
    await Promise.all(group.map((task) => follow(target, task, onChange)))
  }

  // The rush of 5,000 sign-ins is not what is measured.
  await setTimeout(10_000)

  const started = performance.now()
  const pids = [target.server.pid, process.pid]
  const cpuAtStart = pids.map(cpuSecondsOf)
  const writes = []
  for (let count = 0; count < SECONDS * WRITES_PER_SECOND; count++) {
    // Timed from when a write was due, so that a server which falls behind is not spared.
    const due = started + (count * 1000) / WRITES_PER_SECOND
    if (due > performance.now()) await setTimeout(due - performance.now())
    const priority = 1000 + count
    sentAt.set(priority, due)
    const path = `${target.records}/${watched[count % CLIENTS].id}`
    writes.push(send(target.admin, 'PATCH', path, { priority }))
  }
  await Promise.all(writes)
  const cores = pids
    .map(cpuSecondsOf)
    .map((seconds, side) => ((seconds - cpuAtStart[side]) / SECONDS).toFixed(2))
  await setTimeout(3000)
  assert.equal(delays.length, writes.length, 'some writes did not reach their client')

  printHead(
    'Clients',
    'Write to client: median, ms',
    'p99, ms',
    'Longest, ms',
    'Server MB at most',
    'Server, cores',
    'Clients, cores',
  )
  const waits = [0.5, 0.99, 1].map((share) => percentile(delays, share).toFixed(1))
  printRow(CLIENTS, ...waits, target.server.memory().peak, ...cores)
}

/** With the cheapest hash, since 5,000 real ones would take longer than the measurement. */
async function giveAllThePassword({ server, folder, credentials }) {
  const cheap = await hash(credentials.password, { memoryCost: 8, timeCost: 1 })
  await server.stop()
  fillSqlite(join(folder, 'data/outstation.db'), ({ exec }) =>
    exec(`update core_user set password = '${cheap}' where login <> 'admin'`),
  )
  await server.start()
}

async function follow({ url, credentials }, { id, owner }, onChange) {
  const app = await connect({ url, store: memoryStore() })
  atEnd(() => app.close())
  await app.login({ login: owner, password: credentials.password })
  await app.sync()
  app.model('bench/task').live({ where: { id } }).subscribe(onChange)
}
