import { existsSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { SESSIONS } from '../../kernel/system-tables.js'
import type { Dump, DumpSource } from '../../store/dump.js'
import { SQLITE_FILE } from '../database.js'
import {
  type DataPlace,
  describeDatabase,
  explaining,
  readInstalled,
} from '../existing-database.js'
import { storageOf } from '../file-settings.js'
import { KEY_FILE } from '../secret-key.js'
import type { Counts } from './archive-format.js'
import { type FileCounts, withFileParts } from './file-entries.js'
import { writeArchive } from './write-archive.js'

/** Writes one commit of the database, its key and its files to `file`, whether or not a server is running. */
export async function backUp(
  place: DataPlace,
  file: string,
  signal?: AbortSignal,
): Promise<Counts & FileCounts> {
  const target = await explaining(`Cannot write ${file}`, async () => checkedTarget(place, file))
  const storage = place.settings.backups.files ? await storageOf(place) : undefined
  const found: FileCounts = { files: 0, lost: 0 }
  const counts = await explaining(`Cannot back up ${describeDatabase(place)}`, () =>
    readInstalled(place, ({ source, secretKey }) => {
      const { tables, entries } = dumpForArchive(source)
      const contents = { tables, entries: withFileParts(entries, storage, found) }
      return writeArchive(target, contents, secretKey, signal)
    }),
  )
  return { ...counts, ...found }
}

/** A restored session could be one that was ended since, so none is kept. */
export function dumpForArchive(source: DumpSource): Dump {
  return source.dump([SESSIONS.name])
}

/** The archive is renamed into place, which would replace a link, a device or the database itself. */
function checkedTarget({ dataFolder }: DataPlace, file: string): string {
  const existing = statSync(file, { throwIfNoEntry: false })
  if (file === '' || /[/\\]$/.test(file) || (existing && !existing.isFile())) {
    throw new Error('it is not a file. Give --to the name of one, such as backup.jsonl.gz')
  }
  if (!existsSync(dirname(file))) throw new Error('its folder does not exist. Create that first')

  const target = existing ? realpathSync(file) : join(realpathSync(dirname(file)), basename(file))
  const name = basename(target)
  const isInDataFolder = existsSync(dataFolder) && dirname(target) === realpathSync(dataFolder)
  if (isInDataFolder && (name === KEY_FILE || name.startsWith(SQLITE_FILE))) {
    throw new Error('the server keeps its own data under that name. Choose another')
  }
  return target
}
