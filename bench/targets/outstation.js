import { randomUUID } from 'node:crypto'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bearer, send } from '../lib/http.js'
import { settle, startPostgres } from '../lib/postgres.js'
import { freePort, Server, temporaryFolder } from '../lib/processes.js'
import { ownersOf, slices, USER } from '../lib/tasks.js'

const here = (path) => join(import.meta.dirname, path)

/** The built command line, filled through its own API and then started afresh. */
export async function startOutstation(tasks, options = {}) {
  const { postgres = false, users = ownersOf(tasks), modules = [] } = options
  const folder = temporaryFolder()
  cpSync(here('../project'), folder, { recursive: true })
  writeFileSync(join(folder, 'outstation.yaml'), JSON.stringify({ modules }))
  const [port, password] = [await freePort(), randomUUID()]
  const url = `http://127.0.0.1:${port}`
  const database = postgres ? await startPostgres() : undefined
  const server = new Server({
    args: [here('../../dist/cli/main.js'), 'serve', folder, '--port', port],
    env: {
      OUTSTATION_ADMIN_PASSWORD: password,
      OUTSTATION_SECRET_KEY: database && randomUUID(),
      OUTSTATION_DATABASE_URL: database,
    },
    health: `${url}/api/health`,
  })
  await server.start()

  async function signIn(login) {
    const { token } = await send({ url }, 'POST', '/api/auth/login', { login, password })
    return { url, token, headers: bearer(token), credentials: { login, password } }
  }
  const admin = await signIn('admin')
  const accounts = users.map((id) => ({ id, login: id, password: id === USER ? password : null }))
  await createAll(admin, 'core/user', accounts)
  await createAll(admin, 'bench/task', tasks)
  const user = await signIn(USER)
  if (database) await settle(database)
  await server.restart()

  return {
    ...user,
    server,
    admin,
    folder,
    signIn,
    records: '/api/data/bench/task',
    listQuery: (status) => ({ where: JSON.stringify({ status }), sort: 'priority', limit: 50 }),
    listIn: ({ items }) => items,
  }
}

export async function createAll(caller, model, records) {
  for (const part of slices(records, 1000)) {
    const writes = part.map((data) => ({ op: 'create', model, data }))
    await send(caller, 'POST', '/api/batch', { writes })
  }
}
