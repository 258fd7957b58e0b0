import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import type { Logger } from '../kernel/modules/context-types.js'
import { within } from '../kernel/modules/names.js'
import type { Store } from '../store/store.js'
import { keyFromEnvironment, keyFromFolder, newSecretKey } from './secret-key.js'
import type { Settings } from './settings.js'

export const SQLITE_FILE = 'outstation.db'
/** Where in `_meta` nodes that were given no secret key keep the one that they share. */
export const SHARED_KEY = 'secretKey'

export interface DatabaseOptions {
  dataFolder: string
  settings: Settings
  log: Logger
}

export interface Database {
  store: Store
  secretKey: string
}

/** The store that the settings name, and the key that goes with it. Each engine's driver loads on first use. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { database } = options.settings
  return database ? openShared(database, options) : openLocal(options.dataFolder)
}

export function createDataFolder(dataFolder: string): void {
  within(`Cannot create the data folder ${dataFolder}`, () =>
    mkdirSync(dataFolder, { recursive: true, mode: 0o700 }),
  )
}

async function openLocal(dataFolder: string): Promise<Database> {
  const { openSqlite } = await import('../store/sqlite/store.js')
  const store = await openSqlite(join(dataFolder, SQLITE_FILE))
  return withKey(store, async () => keyFromFolder(dataFolder))
}

async function openShared(url: string, { settings, log }: DatabaseOptions): Promise<Database> {
  const { openPostgres } = await import('../store/postgres/store.js')
  const store = await openPostgres(url, {
    connections: settings.postgres.connections,
    deadlineSeconds: settings.transactions.deadlineSeconds,
    onOutage(err) {
      if (err) log.error({ err }, 'Lost the database')
      else log.info({}, 'The database is back')
    },
  })
  return withKey(store, () => {
    const advice = 'Set OUTSTATION_SECRET_KEY to keep it apart from the data that it encrypts'
    log.warn({}, `The secret key is kept in the database. ${advice}`)
    return store.agreeOn(SHARED_KEY, newSecretKey())
  })
}

async function withKey(store: Store, keptKey: () => Promise<string>): Promise<Database> {
  try {
    return { store, secretKey: keyFromEnvironment() ?? (await keptKey()) }
  } catch (error) {
    await store.close()
    throw error
  }
}
