import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import { messageOf, OutstationError } from '../../model/errors.js'

const MiB = 1024 * 1024
export const ARCHIVE_LIMITS = { bytes: 50 * MiB, unpackedBytes: 200 * MiB, files: 20_000 } as const

/** The folder that holds all of an archive, as in those that npm makes. */
export const ARCHIVE_FOLDER = 'package'

function refused(reason: string, code = 'invalid'): OutstationError {
  return new OutstationError(code, `The archive ${reason}`)
}

/** The files of a gzipped tar archive, by their path in its folder. Nothing in it can point elsewhere. */
export async function filesIn(archive: Buffer): Promise<Map<string, Buffer>> {
  const { Parser } = await import('tar')
  const tar = await decompress(archive)
  const files = new Map<string, Buffer>()
  await new Promise<void>((resolve, reject) => {
    const parser = new Parser({ strict: true, brotli: false, zstd: false })
    parser.on('error', (error) => reject(refused(`is damaged: ${messageOf(error)}`)))
    parser.on('end', resolve)
    parser.on('entry', (entry) => {
      try {
        if (entry.type === 'Directory') return void entry.resume()
        if (entry.type !== 'File')
          throw refused(`has a ${entry.type} at ${quoted(entry.path)}, where only files may be`)
        const path = safePath(entry.path)
        if (files.size === ARCHIVE_LIMITS.files)
          throw refused(`has more than ${ARCHIVE_LIMITS.files} files`, 'too_large')
        const chunks: Buffer[] = []
        entry.on('data', (chunk: Buffer) => chunks.push(chunk))
        entry.on('end', () => files.set(path, Buffer.concat(chunks)))
      } catch (error) {
        reject(error)
      }
    })
    parser.end(tar)
  })
  return files
}

async function decompress(archive: Buffer): Promise<Buffer> {
  const maxOutputLength = ARCHIVE_LIMITS.unpackedBytes
  const tar = await promisify(gunzip)(archive, { maxOutputLength }).catch((error) => {
    if (error.code !== 'ERR_BUFFER_TOO_LARGE') throw refused('is not a whole .tgz file')
    throw refused(`unpacks to more than ${maxOutputLength / MiB} MiB`, 'too_large')
  })
  // The parser would undo a second compression, with no limit.
  if (tar.toString('latin1', 257, 262) !== 'ustar' || tar[0] === 0x1f)
    throw refused('is not a .tgz file')
  return tar
}

function safePath(path: string): string {
  const [folder, ...parts] = path.split('/')
  // Windows reads \ and : as parts of a path, and drops dots and spaces at the end of a name.
  const isPlain = (part: string): boolean => /^[^\\:\p{Cc}]{0,254}[^\\:\p{Cc}. ]$/u.test(part)
  if (folder === ARCHIVE_FOLDER && parts.length > 0 && parts.every(isPlain)) return parts.join('/')
  throw refused(
    `has ${quoted(path)}, which is not a plain path inside its folder ${ARCHIVE_FOLDER}/`,
  )
}

function quoted(path: string): string {
  return JSON.stringify(path.slice(0, 200))
}

/** `folder` must be new. */
export async function writeFiles(
  folder: string,
  files: ReadonlyMap<string, Buffer>,
): Promise<void> {
  for (const [path, contents] of files) {
    const file = join(folder, path)
    await mkdir(dirname(file), { recursive: true })
    await writeFile(file, contents, { flag: 'wx' })
  }
}
