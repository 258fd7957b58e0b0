import { statSync } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { join } from 'node:path'
import type { ClearedReferences, Dump, DumpSource } from '../../store/dump.js'
import { createDataFolder, SHARED_KEY, SQLITE_FILE } from '../database.js'
import {
  type DataPlace,
  describeDatabase,
  explaining,
  installationIn,
} from '../existing-database.js'
import { storageOf } from '../file-settings.js'
import { KEY_FILE, keyFromEnvironment, writeKeyFile } from '../secret-key.js'
import { dumpForArchive } from './back-up.js'
import { storingFileParts } from './file-entries.js'
import { readEntries } from './read-archive.js'
import { isKeyOf, verifyArchive } from './verify-archive.js'
import { writeArchive } from './write-archive.js'

export interface RestoreOptions extends DataPlace {
  /** Called as soon as the old data is safe, since the restore may still fail afterwards. */
  onSetAside?(path: string): void
}

export interface Restored {
  /** When the backup was made. */
  createdAt: string
  records: number
  cleared: ClearedReferences[]
}

interface Contents {
  dump: Dump
  keyToKeep: string | undefined
}

/** Replaces the database and its key with those in `file`: all or nothing, and never under a server. */
export async function restore(options: RestoreOptions, file: string): Promise<Restored> {
  const unusable = `Cannot restore from ${file}`
  // Opened once, so that what is loaded is what was verified, even if a new backup takes its name.
  const archive = await explaining(unusable, () => openArchive(file))
  try {
    const { header, records, keyToKeep } = await explaining(unusable, () => verifyArchive(archive))
    const entries = storingFileParts(readEntries(archive), await storageOf(options))
    const contents = { dump: { tables: header.tables, entries }, keyToKeep }
    const { database } = options.settings
    const cleared = await explaining(`Cannot restore into ${describeDatabase(options)}`, () =>
      database ? intoPostgres(database, contents, options) : intoSqlite(contents, options),
    )
    return { createdAt: header.createdAt, records, cleared }
  } finally {
    await archive.close()
  }
}

function openArchive(file: string): Promise<FileHandle> {
  const found = statSync(file, { throwIfNoEntry: false })
  if (found?.isFile()) return open(file)
  const reason = found ? 'it is not a file' : 'there is no such file'
  throw new Error(`${reason}. Give --from a file that \`outstation backup\` wrote`)
}

async function intoSqlite(
  { dump, keyToKeep }: Contents,
  { dataFolder, onSetAside }: RestoreOptions,
): Promise<ClearedReferences[]> {
  const { replaceSqlite } = await import('../../store/sqlite/replace.js')
  const asideFolder = asidePath(dataFolder)
  const keyFile = join(dataFolder, KEY_FILE)
  createDataFolder(dataFolder)
  const { cleared, hasOldFiles } = await replaceSqlite(join(dataFolder, SQLITE_FILE), dump, {
    asideFolder,
    companions: [keyFile],
    writeCompanions() {
      if (keyToKeep) writeKeyFile(keyFile, keyToKeep)
    },
  })
  if (hasOldFiles) onSetAside?.(asideFolder)
  return cleared
}

async function intoPostgres(
  url: string,
  { dump, keyToKeep }: Contents,
  { dataFolder, onSetAside }: RestoreOptions,
): Promise<ClearedReferences[]> {
  const { replacePostgres } = await import('../../store/postgres/replace.js')
  return replacePostgres(url, dump, {
    meta: keyToKeep ? { [SHARED_KEY]: keyToKeep } : {},
    async saveOld(old) {
      const file = `${asidePath(dataFolder)}.jsonl.gz`
      createDataFolder(dataFolder)
      await writeArchive(file, dumpForArchive(old), await keyIfAtHand(old))
      onSetAside?.(file)
    },
  })
}

/** The old installation's key may be in the environment of some other machine. */
async function keyIfAtHand(old: DumpSource): Promise<string | null> {
  const installation = await installationIn(old)
  const candidates = [keyFromEnvironment(), await old.readMeta(SHARED_KEY)]
  return candidates.find((key) => key && installation && isKeyOf(installation, key)) ?? null
}

/** Windows allows no colon in a name. */
function asidePath(dataFolder: string): string {
  return join(dataFolder, `before-restore-${new Date().toISOString().replaceAll(':', '')}`)
}
