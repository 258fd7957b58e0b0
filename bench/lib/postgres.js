import { execFileSync } from 'node:child_process'
import { chownSync, existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import pg from 'pg'
import { atEnd, freePort, temporaryFolder } from './processes.js'

const DEBIAN = '/usr/lib/postgresql'

const installed = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : []
const programs = [
  ...process.env.PATH.split(delimiter),
  ...installed.map((version) => join(DEBIAN, version, 'bin')),
].find((folder) => existsSync(join(folder, 'initdb')))

export const hasPostgres = programs !== undefined

/** A cluster with stock settings, so every commit is flushed. Returns its URL. */
export async function startPostgres() {
  const cwd = temporaryFolder()
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {}
  if (user.uid) chownSync(cwd, user.uid, user.gid)
  const run = (name, ...args) =>
    execFileSync(join(programs, name), ['-D', 'data', ...args], { ...user, cwd, stdio: 'ignore' })

  const port = await freePort()
  run('initdb', '-U', 'bench', '-A', 'trust', '-E', 'UTF8', '--locale=C.UTF-8', '--no-sync')
  run('pg_ctl', '-l', 'log', '-o', `-p ${port} -h 127.0.0.1 -k ''`, 'start')
  atEnd(() => run('pg_ctl', '-m', 'immediate', 'stop'))
  return `postgres://bench@127.0.0.1:${port}/postgres`
}

export async function query(url, text, values) {
  const client = new pg.Client(url)
  await client.connect()
  return client.query(text, values).finally(() => client.end())
}

/** `rows` are objects whose keys are the table's columns. */
export function insertRows(url, table, rows) {
  const text = `insert into "${table}" select * from json_populate_recordset(null::"${table}", $1)`
  return query(url, text, [JSON.stringify(rows)])
}

/** Does now what the cluster would otherwise do in the middle of a measurement. */
export async function settle(url) {
  await query(url, 'vacuum analyze')
  await query(url, 'checkpoint')
}
