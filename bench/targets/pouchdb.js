import { randomUUID } from 'node:crypto'
import { bearer, send } from '../lib/http.js'
import { installPeer } from '../lib/install.js'
import { freePort, Server, temporaryFolder } from '../lib/processes.js'
import { slices } from '../lib/tasks.js'

export async function startPouchDb(tasks) {
  const cwd = installPeer('pouchdb')
  const env = { PORT: await freePort(), TOKEN: randomUUID(), FOLDER: temporaryFolder() }
  const url = `http://127.0.0.1:${env.PORT}`
  const server = new Server({ args: ['server.js'], cwd, env, health: `${url}/health` })
  const target = { server: await server.start(), url, headers: bearer(env.TOKEN) }

  await send(target, 'PUT', '/tasks')
  for (const part of slices(tasks, 2000)) {
    const docs = part.map(({ id, ...fields }) => ({ _id: id, ...fields }))
    await send(target, 'POST', '/tasks/_bulk_docs', { docs })
  }
  await server.restart()
  return target
}
