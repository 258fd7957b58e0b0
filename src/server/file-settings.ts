import { resolve } from 'node:path'
import type { FileSettings } from '../kernel/files/files.js'
import { diskStorage } from '../store/files/disk.js'
import type { Storage } from '../store/files/storage.js'
import type { DataPlace } from './existing-database.js'

const MEGABYTE = 1_000_000

/** Touches nothing until it is used. */
export async function storageOf({
  settings,
  dataFolder,
  project = '.',
}: DataPlace): Promise<Storage> {
  const { s3, folder } = settings.files
  if (s3) return (await import('../store/files/s3.js')).s3Storage(s3)
  return diskStorage(folder ? resolve(project, folder) : resolve(dataFolder, 'files'))
}

export async function fileSettingsOf(place: DataPlace): Promise<FileSettings> {
  const { maxMegabytes, quotaMegabytes } = place.settings.files
  return {
    storage: await storageOf(place),
    maxBytes: Math.round(maxMegabytes * MEGABYTE),
    quotaBytes: quotaMegabytes === undefined ? undefined : Math.round(quotaMegabytes * MEGABYTE),
  }
}
