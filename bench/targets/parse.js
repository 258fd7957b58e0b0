import { randomUUID } from 'node:crypto'
import { send } from '../lib/http.js'
import { installPeer } from '../lib/install.js'
import { insertRows, query, settle, startPostgres } from '../lib/postgres.js'
import { freePort, Server } from '../lib/processes.js'
import { USER } from '../lib/tasks.js'

const APP = { 'x-parse-application-id': 'bench' }
const NOBODY = ['get', 'find', 'count', 'update', 'delete', 'addField'].map((verb) => [verb, {}])

const SCHEMA = {
  fields: {
    title: { type: 'String' },
    status: { type: 'String' },
    priority: { type: 'Number' },
    notes: { type: 'String' },
    owner: { type: 'Pointer', targetClass: '_User' },
  },
  // Parse cannot tie a create to its owner, so that one request is checked less than elsewhere.
  classLevelPermissions: {
    ...Object.fromEntries(NOBODY),
    readUserFields: ['owner'],
    writeUserFields: ['owner'],
    create: { requiresAuthentication: true },
  },
}

export async function startParse(tasks) {
  const cwd = installPeer('parse')
  const env = { PORT: await freePort(), DATABASE: await startPostgres(), MASTER_KEY: randomUUID() }
  const url = `http://127.0.0.1:${env.PORT}`
  const server = new Server({ args: ['server.js'], cwd, env, health: `${url}/parse/health` })
  await server.start()

  const master = { url, headers: { ...APP, 'x-parse-master-key': env.MASTER_KEY } }
  await send(master, 'POST', '/parse/schemas/tasks', SCHEMA)
  const account = { username: USER, password: randomUUID() }
  const { objectId, sessionToken } = await send(
    { url, headers: APP },
    'POST',
    '/parse/users',
    account,
  )

  const now = new Date()
  const rows = tasks.map(({ id, owner, ...fields }) => ({
    ...fields,
    objectId: id,
    owner: owner === USER ? objectId : owner,
    createdAt: now,
    updatedAt: now,
  }))
  await insertRows(env.DATABASE, 'tasks', rows)
  await query(env.DATABASE, 'create index by_owner on tasks (owner, status, priority)')
  await settle(env.DATABASE)

  return {
    server,
    url,
    headers: { ...APP, 'x-parse-session-token': sessionToken },
    records: '/parse/classes/tasks',
    listQuery: (status) => ({ where: JSON.stringify({ status }), order: 'priority', limit: 50 }),
    listIn: ({ results }) => results,
    patchMethod: 'PUT',
    owner: { __type: 'Pointer', className: '_User', objectId },
  }
}
