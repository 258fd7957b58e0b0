// RxDB brings no server, so it replicates with the floor, which finds no conflicts.
import { createRxDatabase } from 'rxdb'
import { replicateRxCollection } from 'rxdb/plugins/replication'
import { getRxStorageMemory } from 'rxdb/plugins/storage-memory'

const TEXT = { type: 'string' }
const SCHEMA = {
  version: 0,
  type: 'object',
  primaryKey: 'id',
  properties: {
    id: { ...TEXT, maxLength: 36 },
    title: TEXT,
    status: TEXT,
    priority: { type: 'number' },
    notes: TEXT,
    owner: TEXT,
  },
}

export async function open(_target, { send }) {
  const storage = getRxStorageMemory()
  const database = await createRxDatabase({ name: 'bench', storage, multiInstance: false })
  const { tasks } = await database.addCollections({ tasks: { schema: SCHEMA } })
  let replication

  async function pullPage(checkpoint) {
    const page = await send('GET', `/pull?after=${checkpoint?.id ?? ''}`)
    return {
      documents: page.map((task) => ({ ...task, _deleted: false })),
      checkpoint: page.length > 0 ? { id: page.at(-1).id } : checkpoint,
    }
  }

  async function pushPage(changes) {
    await send(
      'POST',
      '/push',
      changes.map(({ newDocumentState }) => newDocumentState),
    )
    return []
  }

  function replicate() {
    replication = replicateRxCollection({
      replicationIdentifier: 'bench',
      collection: tasks,
      live: false,
      pull: { batchSize: 1000, handler: pullPage },
      push: { batchSize: 1000, handler: pushPage },
    })
    return replication.awaitInitialReplication()
  }

  return {
    pull: replicate,
    count: () => tasks.count().exec(),
    async edit(ids, priority) {
      await replication.cancel()
      const found = await tasks.findByIds(ids).exec()
      for (const task of found.values()) await task.patch({ priority })
    },
    push: replicate,
  }
}
