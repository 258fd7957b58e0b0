// The floor's client: pages go into a Map or an SQLite table, and all edits go out in one request.
import { join } from 'node:path'
import Database from 'better-sqlite3'

function inMemory() {
  const tasks = new Map()
  return {
    get: (id) => tasks.get(id),
    count: () => tasks.size,
    put(page) {
      for (const task of page) tasks.set(task.id, task)
    },
  }
}

function inSqlite(file) {
  const database = new Database(file)
  database.exec(`
    pragma journal_mode = wal;
    pragma synchronous = normal;
    create table tasks (id text primary key, title, status, priority, notes, owner)`)
  const select = database.prepare('select * from tasks where id = ?')
  const replace = database.prepare(
    'replace into tasks values (@id, @title, @status, @priority, @notes, @owner)',
  )
  return {
    get: (id) => select.get(id),
    count: () => database.prepare('select count(*) from tasks').pluck().get(),
    put: database.transaction((page) => {
      for (const task of page) replace.run(task)
    }),
  }
}

export function open({ folder, onDisk }, { send }) {
  const store = onDisk ? inSqlite(join(folder, 'client.db')) : inMemory()
  return {
    async pull() {
      let page = await send('GET', '/pull?after=')
      while (page.length > 0) {
        store.put(page)
        page = await send('GET', `/pull?after=${page.at(-1).id}`)
      }
    },
    count: store.count,
    edit: (ids, priority) => store.put(ids.map((id) => ({ ...store.get(id), priority }))),
    push: (ids) => send('POST', '/push', ids.map(store.get)),
  }
}
