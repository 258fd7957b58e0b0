import { createHmac, randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { bearer, send } from '../lib/http.js'
import { installPeer } from '../lib/install.js'
import { freePort, Server, temporaryFolder } from '../lib/processes.js'
import { slices, USER } from '../lib/tasks.js'

function signToken(claims, secret) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString('base64url')
  const text = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode(claims)}`
  return `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`
}

/** On its SQLite, which does not flush each commit. */
export async function startTriplit(tasks) {
  const cwd = installPeer('triplit', { compile: ['better-sqlite3'] })
  const file = join(temporaryFolder(), 'data.db')
  const env = { PORT: await freePort(), JWT_SECRET: randomUUID(), LOCAL_DATABASE_URL: file }
  const url = `http://127.0.0.1:${env.PORT}`
  const token = signToken({ sub: USER }, env.JWT_SECRET)
  const server = new Server({ args: ['server.js'], cwd, env, health: `${url}/healthcheck` })
  const target = { server: await server.start(), url, token, headers: bearer(token) }

  for (const part of slices(tasks, 2000)) {
    await send(target, 'POST', '/bulk-insert?noReturn=true', { tasks: part })
  }
  await server.restart()
  return target
}
