// The floor: Fastify and hand-written statements, with no validation and no change log. Each write
// is its own commit. The bearer token is simply the user's id.
import { randomUUID } from 'node:crypto'
import fastify from 'fastify'

const { PORT, DATABASE, SYNCHRONOUS } = process.env

const STATEMENTS = {
  get: 'select * from tasks where id = ? and owner = ?',
  list: 'select * from tasks where owner = ? and status = ? order by priority limit 50',
  create: 'insert into tasks values (?, ?, ?, ?, ?, ?) returning *',
  patch: 'update tasks set priority = ? where id = ? and owner = ? returning *',
}

const app = fastify({ bodyLimit: 16 * 1024 * 1024 })
const userOf = ({ headers }) => headers.authorization.slice('Bearer '.length)
const prepare = await (DATABASE.startsWith('postgres:') ? openPostgres() : openSqlite())
const { get, list, create, patch } = Object.fromEntries(
  Object.entries(STATEMENTS).map(([name, sql]) => [name, prepare(sql, name)]),
)
const first = (rows, reply) => rows[0] ?? reply.callNotFound()

app.get('/health', async () => ({}))
app.get('/tasks', async (request) => list(userOf(request), request.query.status))
app.get('/tasks/:id', async (request, reply) =>
  first(await get(request.params.id, userOf(request)), reply),
)
app.post('/tasks', async (request, reply) => {
  const { title, status, priority, notes } = request.body
  return first(await create(randomUUID(), title, status, priority, notes, userOf(request)), reply)
})
app.patch('/tasks/:id', async (request, reply) =>
  first(await patch(request.body.priority, request.params.id, userOf(request)), reply),
)
await app.listen({ host: '127.0.0.1', port: Number(PORT) })

async function openPostgres() {
  const { default: pg } = await import('pg')
  const pool = new pg.Pool({ connectionString: DATABASE, max: 10, idleTimeoutMillis: 0 })
  return (sql, name) => {
    let place = 0
    const text = sql.replaceAll('?', () => `$${++place}`)
    return async (...values) => (await pool.query({ name, text, values })).rows
  }
}

/** Only this one syncs: pages out in the order of ids, and edits in, of which the last wins. */
async function openSqlite() {
  const { default: Database } = await import('better-sqlite3')
  const database = new Database(DATABASE)
  database.pragma(`synchronous = ${SYNCHRONOUS}`)
  const page = database.prepare(
    'select * from tasks where id > ? and +owner = ? order by id limit 1000',
  )
  const replace = database.prepare(`update tasks
    set title = @title, status = @status, priority = @priority, notes = @notes
    where id = @id and owner = @owner`)
  const replaceAll = database.transaction((tasks, owner) => {
    for (const task of tasks) replace.run({ ...task, owner })
    return {}
  })
  app.get('/pull', async (request) => page.all(request.query.after, userOf(request)))
  app.post('/push', async (request) => replaceAll(request.body, userOf(request)))

  return (sql) => {
    const statement = database.prepare(sql)
    return (...values) => statement.all(...values)
  }
}
