import { join } from 'node:path'
import { connect, memoryStore } from 'outstation/client'
import { sqliteStore } from 'outstation/client/sqlite'

export async function open({ url, credentials, folder, onDisk }) {
  const store = onDisk ? sqliteStore(join(folder, 'client.db')) : memoryStore()
  const app = await connect({ url, store, paused: true })
  await app.login(credentials)
  const tasks = app.model('bench/task')
  const sync = () => {
    app.resume()
    return app.sync()
  }
  return {
    pull: sync,
    count: () => tasks.count(),
    async edit(ids, priority) {
      app.pause()
      for (const id of ids) await tasks.update(id, { priority })
    },
    push: sync,
  }
}
