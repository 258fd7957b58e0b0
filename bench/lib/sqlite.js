import Database from 'better-sqlite3'

/** Runs `work` in one transaction on a database that no server has open. */
export function fillSqlite(file, work) {
  const database = new Database(file)
  database.pragma('journal_mode = wal')
  const insertRows = (table, rows) => {
    const columns = Object.keys(rows[0])
    const values = columns.map((name) => `@${name}`)
    const insert = database.prepare(`insert into ${table} (${columns}) values (${values})`)
    for (const row of rows) insert.run(row)
  }
  database.transaction(() => work({ exec: (sql) => database.exec(sql), insertRows }))()
  database.close()
}
