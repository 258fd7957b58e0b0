import { existsSync } from 'node:fs'
import { mkdir, readdir, rm, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import type { Logger } from '../../kernel/modules/context-types.js'
import type { Backup, Backups } from '../../kernel/native/backups.js'
import { compareText } from '../../model/text.js'
import type { DataPlace } from '../existing-database.js'
import { backUp } from './back-up.js'

const EXTENSION = '.jsonl.gz'

/** Holds the backups that a running server makes of itself, and lists any others put there. */
export function backupFolder(place: DataPlace, log: Logger): Backups {
  const chosen = place.settings.backups.folder
  const folder = chosen
    ? resolve(place.project ?? '.', chosen)
    : resolve(place.dataFolder, 'backups')

  async function describe(name: string): Promise<Backup[]> {
    // It may have been deleted since the folder was read.
    const file = await stat(join(folder, name)).catch(() => undefined)
    return file?.isFile() ? [{ name, bytes: file.size, createdAt: file.mtime.toISOString() }] : []
  }

  return {
    folder,
    async list() {
      const names = existsSync(folder) ? await readdir(folder) : []
      const archives = names.filter((name) => name.endsWith(EXTENSION))
      const backups = (await Promise.all(archives.map(describe))).flat()
      return backups.sort((a, b) => compareText(b.createdAt, a.createdAt))
    },
    async write(signal) {
      await mkdir(folder, { recursive: true, mode: 0o700 })
      const time = new Date().toISOString().replaceAll(':', '-')
      const { lost } = await backUp(place, join(folder, `backup-${time}${EXTENSION}`), signal)
      if (lost > 0) log.error({ lost }, 'The backup lacks files that are missing from the storage')
    },
    remove: (name) => rm(join(folder, name), { force: true }),
  }
}
