import { join } from 'node:path'
import { bearer } from '../lib/http.js'
import { insertRows, query, settle, startPostgres } from '../lib/postgres.js'
import { freePort, Server, temporaryFolder } from '../lib/processes.js'
import { fillSqlite } from '../lib/sqlite.js'
import { slices, USER } from '../lib/tasks.js'

const TABLE = `create table tasks (
  id text primary key, title text, status text, priority integer, notes text, owner text)`
const INDEX = 'create index by_owner on tasks (owner, status, priority)'

/** `synchronous` is SQLite's setting: with `normal`, a commit is not flushed to disk. */
export async function startFloor(tasks, { postgres = false, synchronous = 'full' } = {}) {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  const database = postgres ? await filledPostgres(tasks) : filledSqlite(tasks)
  const server = new Server({
    args: [join(import.meta.dirname, 'floor-server.js')],
    env: { PORT: port, DATABASE: database, SYNCHRONOUS: synchronous },
    health: `${url}/health`,
  })
  return {
    server: await server.start(),
    url,
    headers: bearer(USER),
    records: '/tasks',
    listQuery: (status) => ({ status }),
  }
}

function filledSqlite(tasks) {
  const file = join(temporaryFolder(), 'floor.db')
  fillSqlite(file, ({ exec, insertRows }) => {
    exec(TABLE)
    insertRows('tasks', tasks)
    exec(`${INDEX}; analyze`)
  })
  return file
}

async function filledPostgres(tasks) {
  const url = await startPostgres()
  await query(url, TABLE)
  for (const part of slices(tasks, 100_000)) await insertRows(url, 'tasks', part)
  await query(url, INDEX)
  await settle(url)
  return url
}
