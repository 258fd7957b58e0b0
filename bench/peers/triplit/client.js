import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import Database from 'better-sqlite3'
import WebSocket from 'ws'
import { collections, roles } from './schema.js'

// Node 20 has none, and Triplit looks for it as it loads.
globalThis.WebSocket ??= WebSocket
const { TriplitClient } = await import('@triplit/client')
const { SQLiteKVStore } = await import('@triplit/db/storage/sqlite')

export async function open({ url, token, folder, onDisk }, { send }) {
  const client = new TriplitClient({
    serverUrl: url,
    token,
    schema: collections,
    roles,
    storage: onDisk ? new SQLiteKVStore(new Database(join(folder, 'client.db'))) : 'memory',
    autoConnect: false,
    logLevel: 'error',
  })
  const all = client.query('tasks')
  const count = async () => (await client.fetch(all, { policy: 'local-only' })).length
  // Opens the store, which is no part of the pull.
  await count()

  return {
    pull: () =>
      new Promise((onFulfilled, onError) => {
        client.subscribeBackground(all, { onFulfilled, onError })
        client.connect()
      }),
    count,
    async edit(ids, priority) {
      client.disconnect()
      while (client.connectionStatus === 'OPEN') await setImmediate()
      for (const id of ids) await client.update('tasks', id, { priority })
    },
    push(ids) {
      const confirmation = (id) =>
        new Promise((done) => client.onEntitySyncSuccess('tasks', id, done))
      const confirmed = Promise.all(ids.map(confirmation))
      client.connect()
      return confirmed
    },
    onServer: (ids) =>
      send('POST', '/fetch', { query: { collectionName: 'tasks', where: [['id', 'in', ids]] } }),
  }
}
