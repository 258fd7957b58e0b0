import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { pino } from 'pino'
import { createApp } from '../http/app.js'
import * as moduleApi from '../index.js'
import { Kernel } from '../kernel/kernel.js'
import type { Logger } from '../kernel/modules/context-types.js'
import { describeModule, loadProjectModules, moduleImporter } from '../kernel/modules/load.js'
import type { AnyModule } from '../kernel/modules/module-types.js'
import type { LoadedModule } from '../kernel/modules/order.js'
import type { PasswordCost } from '../kernel/passwords.js'
import { messageOf } from '../model/errors.js'
import consoleModule from '../modules/console/index.js'
import core from '../modules/core/index.js'
import { backupFolder } from './backup/backup-folder.js'
import { createDataFolder, openDatabase } from './database.js'
import { fileSettingsOf } from './file-settings.js'
import { mailSettingsOf } from './mail-settings.js'
import { loadOptional } from './optional-modules.js'
import type { Settings } from './settings.js'
import { signInSettings } from './sign-in-settings.js'
import { Tls } from './tls.js'

export interface ServerOptions {
  /** The folder whose `modules` are loaded, and from which paths in the settings start. */
  project?: string
  /** Modules given as values. Relative `pages` start from the working directory. */
  modules?: readonly AnyModule[]
  dataFolder: string
  settings: Settings
  /** For the first start only. Omitted: one is generated and given to `onGeneratedPassword`. */
  adminPassword?: string
  /** Called as soon as the user exists, since the start may still fail afterwards. */
  onGeneratedPassword?(password: string): void
  passwordCost?: PasswordCost
  /** Default: lines of JSON on standard error. */
  log?: Logger
}

export interface Server {
  url: string
  log: Logger
  /** Loads the project's modules again. If that fails, the old ones go on serving. */
  reload(): Promise<void>
  /** Resolves once no job is running or due. */
  settleJobs(): Promise<void>
  /** Finishes the requests and jobs in progress, then closes the database. */
  close(): Promise<void>
}

const SHUTDOWN_GRACE_MILLISECONDS = 10_000

/** Puts the layers together and listens. Rejects with a message that is fit to print. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { dataFolder, settings } = options
  const log = options.log ?? pino({ level: settings.log.level, base: null }, process.stderr)
  const tls = await Tls.load(settings.tls, options.project ?? '.', log)
  createDataFolder(dataFolder)
  if (settings.ldap.length > 0 && !settings.modules.includes('ldap')) {
    log.warn({}, 'The settings under ldap: have no effect until ldap is listed under modules:')
  }
  const optional = await loadOptional(settings, options.project)
  const builtIn = [core, ...(settings.console.enabled ? [consoleModule] : []), ...optional.modules]
  const modules = await loadModules(options, builtIn)

  const { store, secretKey } = await openDatabase({ dataFolder, settings, log })
  try {
    const kernel = await Kernel.start(modules, {
      store,
      log,
      secretKey,
      adminPassword: options.adminPassword,
      deadlineMilliseconds: settings.transactions.deadlineSeconds * 1000,
      retention: { changeLogDays: settings.changeLog.days, auditDays: settings.audit.days },
      jobs: settings.jobs,
      packages: {
        folder: join(dataFolder, 'modules'),
        importer: () => moduleImporter(moduleApi, join(dataFolder, 'cache')),
      },
      backups: backupFolder(options, log),
      files: await fileSettingsOf(options),
      allowedAddresses: settings.outbound.allow,
      passwordCost: options.passwordCost,
      mail: mailSettingsOf(settings),
      signIn: signInSettings(settings),
    })
    if (kernel.generatedPassword) options.onGeneratedPassword?.(kernel.generatedPassword)
    const app = await createApp(kernel, {
      corsOrigins: settings.cors.origins,
      logRequests: settings.log.requests,
      servesConsole: settings.console.enabled,
      trustedProxies: settings.trustProxy,
      certificate: tls?.certificate,
      metricsToken: settings.metrics.token,
      spoolFolder: dataFolder,
      transports: optional.transports,
    })
    tls?.keepRenewed(app)

    const url = await listen(app, settings)
    await kernel.jobs.start()
    kernel.traffic.start()

    return {
      url,
      log,
      reload: async () => kernel.reload(await loadModules(options, builtIn)),
      settleJobs: () => kernel.jobs.settle(),
      async close() {
        await Promise.all([stopListening(app), kernel.jobs.stop(SHUTDOWN_GRACE_MILLISECONDS)])
        await kernel.stop()
        await store.close()
      },
    }
  } catch (error) {
    await store.close()
    throw error
  }
}

async function loadModules(
  { project, modules = [], dataFolder }: ServerOptions,
  builtIn: readonly AnyModule[],
): Promise<LoadedModule[]> {
  const folder = process.cwd()
  return [
    ...builtIn.map((module) =>
      describeModule(module, {
        source: `the built-in module ${module.name}`,
        folder,
        isBuiltIn: true,
      }),
    ),
    ...(project ? await loadProjectModules(project, moduleApi, join(dataFolder, 'cache')) : []),
    ...modules.map((module) =>
      describeModule(module, { source: `module ${module?.name}`, folder }),
    ),
  ]
}

async function listen(app: FastifyInstance, { host, port, tls }: Settings): Promise<string> {
  // For `localhost` Fastify opens a second server, which a renewed certificate would not reach.
  const address = tls.cert && host === 'localhost' ? '127.0.0.1' : host
  try {
    await app.listen({ host: address, port })
  } catch (cause) {
    await app.close()
    const isBusy = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
    const reason = isBusy
      ? 'the port is in use. Stop what is using it, or pass --port'
      : messageOf(cause)
    throw new Error(`Cannot listen on ${host}:${port}: ${reason}`, { cause })
  }
  const bound = (app.server.address() as AddressInfo).port
  const scheme = tls.cert ? 'https' : 'http'
  return `${scheme}://${host.includes(':') ? `[${host}]` : host}:${bound}`
}

async function stopListening(app: FastifyInstance): Promise<void> {
  // A kept-alive connection becomes idle only once its last answer has been sent.
  const sweep = setInterval(() => app.server.closeIdleConnections(), 20)
  const force = setTimeout(() => app.server.closeAllConnections(), SHUTDOWN_GRACE_MILLISECONDS)
  await app.close()
  clearInterval(sweep)
  clearTimeout(force)
}
