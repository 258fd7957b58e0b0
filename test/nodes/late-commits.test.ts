import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { nodeForTest } from '../support/nodes.js'
import { databaseForTest, hasPostgres, query } from '../support/postgres.js'

const JOB = 'fieldwork/job'

/** Holds the write of the record `late` inside its commit, after it has taken its log position. */
const HOLD_AT_COMMIT = `
  create function hold() returns trigger language plpgsql as $$ begin
    perform pg_advisory_xact_lock(1);
    if new.title = 'doomed' then raise exception 'refused at the commit'; end if;
    return null;
  end $$;
  create constraint trigger hold after insert on fieldwork_job initially deferred
    for each row when (new.id = 'late') execute function hold()`

const IS_HELD =
  'select from pg_locks where objid = 1 and classid = 0 and not granted and database = (select oid from pg_database where datname = current_database())'

async function holdWrite(database, writer, title) {
  const holder = new pg.Client(database)
  await holder.connect()
  onTestFinished(() => holder.end())
  await holder.query(`${HOLD_AT_COMMIT}; select pg_advisory_lock(1)`)
  const late = writer.request('POST', `/api/data/${JOB}`, { id: 'late', title })
  await expect.poll(() => query(database, IS_HELD)).toHaveLength(1)
  return () => holder.query('select pg_advisory_unlock(1)').then(() => late)
}

describe.skipIf(!hasPostgres)('a write that takes its place in the log before another', () => {
  test.each([
    ['commits after it, is not skipped by a pull', 'fine', ['early', 'late']],
    ['then fails, does not hold the log up', 'doomed', ['early']],
  ])('and %s', async (_name, title, expected) => {
    const database = await databaseForTest()
    const nodes = [
      await nodeForTest(database, [fieldwork]),
      await nodeForTest(database, [fieldwork]),
    ]
    const session = await nodes[0].signIn()
    const [writer, reader] = nodes.map((node) => node.as(session))
    let cursor = null
    const received = new Set()
    async function pull() {
      const request = { protocol: 1, client: 'c', settled: 0, cursor }
      const { body } = await reader.request('POST', '/api/sync/pull', request)
      expect(body.reset === undefined).toBe(cursor !== null)
      cursor = body.cursor
      const ids = body.changes.flatMap(({ records }) => records.map(({ id }) => id))
      for (const id of ids) received.add(id)
      return ids
    }
    await pull()

    const release = await holdWrite(database, writer, title)
    await reader.data(JOB).create({ id: 'early', title: 'early' })
    expect(await pull()).toEqual(['early'])

    await release()
    // The cursor has moved on once a pull no longer repeats anything.
    await expect.poll(pull).toEqual([])
    expect([...received]).toEqual(expected)
  })

  test('and keeps a node from hearing of a revocation, does not keep a pull from obeying it', async () => {
    const database = await databaseForTest()
    const node = await nodeForTest(database, [fieldwork])
    const admin = node.as(await node.signIn())
    const role = await admin.data('core/role').create({ name: 'dispatcher' })
    const account = { login: 'dora', password: 'a long password' }
    await admin.data('core/user').create({ id: 'dora', ...account, roles: [role.id] })
    await admin.data(JOB).create({ title: 'For dispatchers' })
    const dora = node.as(await node.signIn(account))
    const request = { protocol: 1, client: 'c', settled: 0, cursor: null }
    const pull = async () => (await dora.request('POST', '/api/sync/pull', request)).body.changes
    expect(await pull()).toHaveLength(1)

    const release = await holdWrite(database, admin, 'fine')
    const revoking = admin.data('core/user').update('dora', { roles: [] })
    const isRevoked = "select from core_user where id = 'dora' and roles::text = '[]'"
    await expect.poll(() => query(database, isRevoked)).toHaveLength(1)
    expect(await pull()).toEqual([])
    await release()
    await revoking
  })
})
