import 'fake-indexeddb/auto'
import { join } from 'node:path'
import { connect, indexedDbStore, memoryStore } from 'outstation/client'
import { sqliteStore } from 'outstation/client/sqlite'
import { describe, expect, onTestFinished, test } from 'vitest'
import { folderForTest, teamForTest } from '../support/servers.js'

const MEMORY = ['memory', () => memoryStore()]
const SQLITE = ['SQLite', () => sqliteStore(join(folderForTest(), 'new', 'client.db'))]

// The browser story runs the IndexedDB store in Chromium as well.
describe.each([MEMORY, ['IndexedDB', () => indexedDbStore(crypto.randomUUID())], SQLITE])(
  'the %s store',
  (_, createStore) => {
    async function open(store) {
      const opened = await store.open()
      onTestFinished(() => opened.close())
      return opened
    }
    const put = (space, key, value) => ({ op: 'put', space, key, value })

    test('applies steps in order, keeps spaces apart, and has them after reopening', async () => {
      const store = createStore()
      const first = await store.open()
      await first.write([
        put('a', '1', 'old'),
        put('ab', '1', { deep: ['😀'] }),
        put('b', '1', 1),
        put('b', '2', 2),
      ])
      await first.write([
        { op: 'clear', space: 'a' },
        put('a', '2', 'new'),
        { op: 'delete', space: 'b', key: '1' },
      ])
      await first.close()

      const { read } = await open(store)
      expect(await Promise.all(['a', 'ab', 'b', 'none'].map(read))).toEqual([
        ['new'],
        [{ deep: ['😀'] }],
        [2],
        [],
      ])
    })

    test('is refused if a later release wrote it', async () => {
      const store = createStore()
      await (await open(store)).write([put('device', 'state', { format: 2 })])
      await expect(connect({ url: 'http://127.0.0.1', store })).rejects.toThrow(
        'The store has format 2',
      )
    })
  },
)

test.each([MEMORY, SQLITE])(
  'the %s store goes to the client that opened it last, with the queue intact',
  async (_, createStore) => {
    const { ana, jobs, job } = await teamForTest()
    const store = createStore()
    const increment = (app) => app.model('fieldwork/job').update(job.id, { $inc: { visits: 1 } })
    const older = await ana.connect({ store })
    older.pause()
    await increment(older)
    const newer = await ana.connect({ store })

    await expect(increment(older)).rejects.toMatchObject({ code: 'store_taken_over' })
    await increment(newer)
    await newer.sync()
    expect((await jobs.get(job.id)).visits).toBe(2)
  },
)
