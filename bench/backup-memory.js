// node bench/backup-memory.js [--database URL] [RECORDS[xCHARACTERS] ...]
//
// The peak memory and the time of `outstation backup` and `outstation restore`, from the build in
// dist/. With --database it measures PostgreSQL too, and REPLACES the Outstation data there.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { cpSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import Database from 'better-sqlite3'
import { temporaryFolder, withCleanUp } from './lib/processes.js'
import { makeTasks, STATUSES, USER } from './lib/tasks.js'
import { startOutstation } from './targets/outstation.js'

const DEFAULT_SIZES = ['100000', '1000000', '50x4000000', '250x4000000']
const CLI = join(import.meta.dirname, '../dist/cli/main.js')
/** Loaded into each command, which then ends by printing its own peak in KiB. */
const REPORT_PEAK = `data:text/javascript,
  process.on('exit', () => console.log(process.resourceUsage().maxRSS))`

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { database: { type: 'string' } },
})

/** Straight into the table, since the API would take far longer than what is measured. */
async function createSource(records, characters) {
  const { server, folder } = await startOutstation(makeTasks({ records: 1, owners: 1 }))
  await server.stop()
  const database = new Database(join(folder, 'data/outstation.db'))
  const insert = database.prepare(`
    insert into bench_task
      (id, tenant, createdAt, updatedAt, _model, _rev, owner, title, status, priority, notes)
    select ?, tenant, createdAt, updatedAt, 'bench/task', 1, id, ?, ?, ?, ?
    from core_user where id = '${USER}'`)
  const text = (length) => randomBytes(length / 2).toString('hex')
  database.transaction(() => {
    for (let index = 1; index < records; index++) {
      const id = index.toString(32).padStart(27, '0')
      insert.run(id, text(40), STATUSES[index % STATUSES.length], index % 1000, text(characters))
    }
  })()
  database.close()
  return folder
}

function measure(args, database) {
  const env = { OUTSTATION_DATABASE_URL: database }
  const start = performance.now()
  const output = execFileSync(process.execPath, ['--import', REPORT_PEAK, CLI, ...args], { env })
  const seconds = (performance.now() - start) / 1000
  const peak = Number(output.toString().trim().split('\n').at(-1)) / 1024
  return `${peak.toFixed(0)} MiB, ${seconds.toFixed(1)} s`
}

async function measureSize(size) {
  const [records, characters = 200] = size.split('x').map(Number)
  const source = await createSource(records, characters)
  const [target, file] = [temporaryFolder(), join(source, 'archive')]
  cpSync(join(import.meta.dirname, 'project'), target, { recursive: true })

  const restore = ['restore', target, '--from', file]
  console.log(`${records} records with ${characters} characters of notes`)
  console.log(`  SQLite backup       ${measure(['backup', source, '--to', file])}`)
  console.log(`  SQLite restore      ${measure(restore)}`)
  if (options.database) {
    // It includes saving the data of the size before.
    console.log(`  PostgreSQL restore  ${measure(restore, options.database)}`)
    console.log(
      `  PostgreSQL backup   ${measure(['backup', target, '--to', file], options.database)}`,
    )
  }
  console.log(`  archive             ${(statSync(file).size / 2 ** 20).toFixed(0)} MiB`)
}

for (const size of positionals.length > 0 ? positionals : DEFAULT_SIZES) {
  await withCleanUp(() => measureSize(size))
}
