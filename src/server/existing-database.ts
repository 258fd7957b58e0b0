import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { checkKey, type Installation, readInstallation } from '../kernel/install.js'
import { Secrets } from '../kernel/secrets.js'
import { SETTINGS } from '../kernel/system-tables.js'
import { messageOf } from '../model/errors.js'
import { type DumpSource, NotSetUp } from '../store/dump.js'
import { SHARED_KEY, SQLITE_FILE } from './database.js'
import { KEY_FILE, keyFromEnvironment, readKeyFile } from './secret-key.js'
import type { Settings } from './settings.js'

// For commands that work on a database without serving it. Nothing here creates anything.

/** Where a project keeps its data. */
export interface DataPlace {
  /** The folder from which paths in the settings start. */
  project?: string
  dataFolder: string
  settings: Settings
}

export interface Installed {
  source: DumpSource
  installation: Installation
  /** Known to be the installation's. */
  secretKey: string
}

/** For messages. A URL may hold a password, so it is never shown. */
export function describeDatabase({ dataFolder, settings }: DataPlace): string {
  return settings.database ? 'the PostgreSQL database' : join(dataFolder, SQLITE_FILE)
}

/** Puts `failure` before the message of whatever `work` rejects with. */
export async function explaining<Result>(
  failure: string,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work()
  } catch (cause) {
    throw new Error(`${failure}: ${messageOf(cause)}`, { cause })
  }
}

/** Gives `work` one commit of the database. Refuses if a server could not go on with it and its key. */
export async function readInstalled<Result>(
  place: DataPlace,
  work: (installed: Installed) => Promise<Result>,
): Promise<Result> {
  const withSource = async (source: DumpSource): Promise<Result> => {
    const installation = await installationIn(source)
    if (!installation) throw new NotSetUp()
    const secretKey = keyFromEnvironment() ?? (await keptKey(place, source))
    if (secretKey === undefined) {
      throw new Error(
        'its secret key is missing. Set OUTSTATION_SECRET_KEY as it is for the server' +
          (place.settings.database ? '' : `, or put back data/${KEY_FILE}`),
      )
    }
    checkKey(installation, new Secrets(secretKey))
    return work({ source, installation, secretKey })
  }

  const { database } = place.settings
  if (database) {
    const { readPostgres } = await import('../store/postgres/read.js')
    return readPostgres(database, withSource)
  }
  const { readSqlite } = await import('../store/sqlite/read.js')
  return readSqlite(join(place.dataFolder, SQLITE_FILE), withSource)
}

/** A first start that failed leaves a database without one, and perhaps without tables. */
export async function installationIn(source: DumpSource): Promise<Installation | undefined> {
  const hasSettings = source.tables.some(({ name }) => name === SETTINGS.name)
  return hasSettings ? readInstallation(source.reader) : undefined
}

async function keptKey(place: DataPlace, source: DumpSource): Promise<string | undefined> {
  if (place.settings.database) return source.readMeta(SHARED_KEY)
  const file = join(place.dataFolder, KEY_FILE)
  return existsSync(file) ? readKeyFile(file) : undefined
}
