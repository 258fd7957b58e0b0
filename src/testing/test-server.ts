import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { connect } from '../client/app.js'
import { memoryStore } from '../client/stores/memory.js'
import type { App, ConnectOptions, Modules } from '../client/types.js'
import type { Logger } from '../kernel/modules/context-types.js'
import type { AnyModule } from '../kernel/modules/module-types.js'
import { fromProblem, type Problem } from '../model/errors.js'
import { newId } from '../model/ids.js'
import type { JsonObject } from '../model/json.js'
import type { SignIn } from '../model/protocol.js'
import { type Server, startServer } from '../server/server.js'
import { parseSettings, type SettingsInput } from '../server/settings.js'
import { createCaller, type TestCaller } from './caller.js'

export interface TestServerOptions<List extends Modules> {
  /** `List` may name more, such as the built-in modules that `settings` switch on. */
  modules?: (readonly [...List] | readonly NoInfer<List[number]>[]) & readonly AnyModule[]
  /** A project folder whose `modules` to load as well. Its data and settings are not used. */
  project?: string
  /** What `outstation.yaml` would hold. A `database` must be empty, and is left as the test leaves it. */
  settings?: SettingsInput
  /** Default: errors go to standard error. */
  log?: Logger
}

export interface NewUser {
  login: string
  name?: string
  /** Names. A role that does not exist yet is created. */
  roles?: readonly string[]
  attributes?: JsonObject
}

export interface TestUser<List extends Modules = Modules> extends TestCaller<List> {
  readonly id: string
  readonly login: string
  readonly password: string
  readonly token: string
  readonly tenant: { id: string; name: string }
  /** A client, signed in as this user and synced once. It is closed with the server. */
  connect(options?: Partial<ConnectOptions<List>>): Promise<App<List>>
  /** Creates a user in this one's tenant, and signs them in. */
  createUser(user: NewUser): Promise<TestUser<List>>
  /** Creates a tenant, and signs in its administrator. */
  createTenant(name: string): Promise<TestUser<List>>
}

export interface TestServer<List extends Modules = Modules> {
  readonly url: string
  /** A temporary folder, removed by `close`. */
  readonly dataFolder: string
  /** The first user: administrator of the tenant `default`, and the server's operator. */
  readonly admin: TestUser<List>
  readonly anonymous: TestCaller<List>
  /** Runs the jobs that are due, and those that they enqueue, and resolves when none is left. */
  settleJobs(): Promise<void>
  /** Goes off the network, keeping the data and the address for `start`. */
  stop(): Promise<void>
  /** Starts again, with other modules if they are given. Stops first if need be. */
  start(modules?: readonly AnyModule[]): Promise<void>
  close(): Promise<void>
}

/** A real server in this process, on a free port of the loopback address and an empty database. */
export async function startTestServer<const List extends Modules = Modules>(
  options: TestServerOptions<List> = {},
): Promise<TestServer<List>> {
  const dataFolder = mkdtempSync(join(tmpdir(), 'outstation-test-'))
  const settings = parseSettings({ port: 0, log: { level: 'error' }, ...options.settings })
  const adminPassword = newId()
  const clients: App[] = []
  let server: Server | undefined
  let modules: readonly AnyModule[] | undefined = options.modules

  async function stop(): Promise<void> {
    await server?.close()
    server = undefined
    // Lets `fetch` see its kept-alive connections close, or it would send the next request on one.
    await setImmediate()
    await setImmediate()
  }

  async function start(replacements = modules): Promise<string> {
    await stop()
    const { project, log } = options
    server = await startServer({
      project,
      log,
      modules: replacements,
      dataFolder,
      settings,
      adminPassword,
      passwordCost: 'test',
    })
    modules = replacements
    settings.port = Number(new URL(server.url).port)
    return server.url
  }

  async function close(): Promise<void> {
    await Promise.all(clients.map((client) => client.close()))
    await stop()
    rmSync(dataFolder, { recursive: true, force: true })
  }

  try {
    const url = await start()
    const admin = await signIn(url, clients, { login: 'admin', password: adminPassword })
    const started: TestServer = {
      url,
      dataFolder,
      admin,
      anonymous: createCaller(url),
      settleJobs: async () => server?.settleJobs(),
      stop,
      start: async (replacements) => void (await start(replacements)),
      close,
    }
    return started as unknown as TestServer<List>
  } catch (error) {
    await close()
    throw error
  }
}

async function signIn(
  url: string,
  clients: App[],
  credentials: { login: string; password: string; tenant?: string },
): Promise<TestUser> {
  const { status, body } = await createCaller(url).request('POST', '/api/auth/login', credentials)
  if (status !== 200) throw fromProblem(body as Problem)
  const { token, user, tenant } = body as SignIn
  const caller = createCaller(url, token)

  async function roleId(name: string): Promise<string> {
    const roles = caller.data('core/role')
    const [existing] = await roles.list({ where: { name } })
    return (existing ?? (await roles.create({ name }))).id
  }

  return {
    ...caller,
    id: user.id,
    login: credentials.login,
    password: credentials.password,
    token,
    tenant,
    async connect(options) {
      const app = await connect({ url, store: memoryStore(), ...options })
      clients.push(app)
      await app.login(credentials)
      await app.sync()
      return app
    },
    async createUser({ roles: names = [], ...fields }) {
      const password = newId()
      const roles: string[] = []
      for (const name of names) roles.push(await roleId(name))
      await caller.data('core/user').create({ name: fields.login, ...fields, password, roles })
      return signIn(url, clients, { login: fields.login, password, tenant: tenant.name })
    },
    async createTenant(name) {
      const admin = { login: 'admin', password: newId() }
      await caller.data('core/tenant').create({ name, admin })
      return signIn(url, clients, { ...admin, tenant: name })
    },
  }
}
