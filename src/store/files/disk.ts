import { randomBytes } from 'node:crypto'
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { flushFolder } from '../flush-folder.js'
import { Unavailable } from '../store.js'
import type { Storage } from './storage.js'

export function diskStorage(root: string): Storage {
  // The end of a folder's name is random, which spreads them over 1,024 others.
  const folderOf = (folder: string): string => join(root, folder.slice(-2), folder)

  function pathOf(key: string): string {
    const [folder = '', name = ''] = key.split('/')
    return join(folderOf(folder), name)
  }

  async function write(path: string, draft: string, bytes: Uint8Array): Promise<void> {
    const firstMade = await mkdir(dirname(path), { recursive: true, mode: 0o700 })
    await writeFile(draft, bytes, { mode: 0o600, flush: true })
    await rename(draft, path)
    const outermost = dirname(firstMade ?? path)
    for (let folder = dirname(path); ; folder = dirname(folder)) {
      flushFolder(folder)
      if (folder.length <= outermost.length) return
    }
  }

  return {
    async put(key, bytes) {
      const path = pathOf(key)
      const draft = `${path}.${randomBytes(4).toString('hex')}.draft`
      await write(path, draft, bytes).catch(async (cause: NodeJS.ErrnoException) => {
        await rm(draft, { force: true }).catch(() => {})
        throw new Unavailable(`The server cannot store files just now (${cause.code})`, cause)
      })
    },

    async read(key, range) {
      try {
        const file = await open(pathOf(key))
        return file.createReadStream(range && { start: range.start, end: range.end - 1 })
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
        throw error
      }
    },

    remove: (key) => rm(pathOf(key), { force: true }),
    removeFolder: (folder) => rm(folderOf(folder), { recursive: true, force: true }),
  }
}
