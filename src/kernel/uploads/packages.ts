import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { entryOf } from '../../model/memo.js'
import type { Reader } from '../../store/store.js'
import { defineModule } from '../modules/define.js'
import { describeModule, type ImportModule, indexFileIn } from '../modules/load.js'
import { type LoadedModule, labelOf } from '../modules/order.js'
import { filesIn, writeFiles } from './unpack.js'
import { type Archive, readArchive, type Upload } from './uploads.js'

export interface PackageOptions {
  /** Where archives are unpacked. All in it can be made again from the database. */
  folder: string
  importer(): Promise<ImportModule>
}

export function sourceOf(upload: Upload): string {
  return `the uploaded ${labelOf(upload)}`
}

/** Turns uploads into modules. Each archive's code runs once, however often the list changes. */
export class Packages {
  private readonly imported = new Map<string, Promise<LoadedModule>>()

  constructor(
    private readonly reader: Reader,
    private readonly options: PackageOptions,
  ) {}

  async load(upload: Upload): Promise<LoadedModule> {
    const { name, version, digest, edited, released, tenant } = upload
    const source = sourceOf(upload)
    const module = digest
      ? await this.import(digest, () => readArchive(this.reader, digest))
      : describeModule(defineModule({ name, version }), { source, folder: '.' })
    const { models, uses } = edited ?? module
    return { ...module, source, models, uses, privateTo: released ? undefined : tenant }
  }

  inspect(archive: Archive): Promise<LoadedModule> {
    return this.import(archive.digest, async () => archive)
  }

  /** Removes what was unpacked for earlier versions and failed pushes. No old code may be running. */
  async prune(uploads: readonly Upload[]): Promise<void> {
    const { folder } = this.options
    for (const name of existsSync(folder) ? await readdir(folder) : []) {
      if (uploads.some(({ digest }) => digest === name)) continue
      await rm(join(folder, name), { recursive: true, force: true })
    }
  }

  private import(digest: string, read: () => Promise<Archive>): Promise<LoadedModule> {
    return entryOf(this.imported, digest, () => {
      const importing = this.unpack(digest, read).then(async (folder) => {
        const file = indexFileIn(folder)
        if (!file) throw new Error('The archive has no index.ts or index.js')
        return (await this.options.importer())(file, file.slice(folder.length + 1))
      })
      importing.catch(() => this.imported.delete(digest))
      return importing
    })
  }

  /** A folder gets its name only once it is whole. */
  private async unpack(digest: string, read: () => Promise<Archive>): Promise<string> {
    const folder = join(this.options.folder, digest)
    if (existsSync(folder)) return folder
    const files = await filesIn((await read()).bytes)
    await mkdir(this.options.folder, { recursive: true })
    const partial = await mkdtemp(`${folder}-`)
    try {
      await writeFiles(partial, files)
      // Another node may share this folder, and have been quicker.
      await rename(partial, folder).catch((error) => existsSync(folder) || Promise.reject(error))
    } finally {
      await rm(partial, { recursive: true, force: true })
    }
    return folder
  }
}
