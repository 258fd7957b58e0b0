import { statSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { Header, Pax } from 'tar'
import { ARCHIVE_FOLDER, ARCHIVE_LIMITS, filesIn } from '../../kernel/uploads/unpack.js'
import { type FileTree, listFiles, readFiles } from './file-tree.js'
import { isLeftOutOfModule } from './left-out.js'
import { libraryFiles } from './libraries.js'

const MiB = 1024 * 1024
const BLOCK_BYTES = 512
const GZIP_SYSTEM_OFFSET = 9
const UNKNOWN_SYSTEM = 0xff
/** Nobody expects these in an archive, so leaving them out is not worth a line. */
const UNREMARKABLE = /^(\.git|\.gitignore|node_modules|.*\.tgz)$/

export interface Packed {
  bytes: Buffer
  /** As the server will read them. */
  files: Map<string, Buffer>
}

/** The same files give the same bytes, whatever their times, owners and order on the disk. */
export async function packFolder(folder: string, { slim }: { slim?: boolean }): Promise<Packed> {
  const { files, leftOut } = listFiles(folder, isLeftOutOfModule)
  const tree = new Map([...files, ...(slim ? [] : libraryFiles(folder))])
  const remarkable = leftOut.filter((path) => !UNREMARKABLE.test(path))
  if (remarkable.length > 0) console.log(`Left out: ${remarkable.sort().join(', ')}`)
  if ([...tree.keys()].some((path) => path.endsWith('.node'))) {
    console.error("warning: it holds native code, which loads only if it fits the server's system")
  }
  checkTreeSize(tree)

  const sorted = [...readFiles(tree)].sort(([a], [b]) => (a < b ? -1 : 1))
  const blocks = sorted.flatMap(([path, body]) => entryOf(`${ARCHIVE_FOLDER}/${path}`, body))
  const bytes = gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK_BYTES)]))
  bytes[GZIP_SYSTEM_OFFSET] = UNKNOWN_SYSTEM
  checkArchiveSize(bytes.length)
  return { bytes, files: await filesIn(bytes) }
}

export function describePacked({ bytes, files }: Packed): string {
  const count = files.size === 1 ? '1 file' : `${files.size} files`
  return `${count}, ${Math.ceil(bytes.length / 1024)} KiB`
}

export function checkArchiveSize(bytes: number): void {
  if (bytes > ARCHIVE_LIMITS.bytes) throw tooLarge(`${ARCHIVE_LIMITS.bytes / MiB} MiB`)
}

/** Before anything is read into memory. */
function checkTreeSize(tree: FileTree): void {
  const { files, unpackedBytes } = ARCHIVE_LIMITS
  if (tree.size > files) throw tooLarge(`${files} files`)
  const total = [...tree.values()].reduce((sum, file) => sum + statSync(file).size, 0)
  if (total > unpackedBytes) throw tooLarge(`${unpackedBytes / MiB} MiB when unpacked`)
}

function tooLarge(limit: string): Error {
  const advice = 'Move large files out of the folder, or pack it with --slim'
  return new Error(`The archive has more than ${limit}, which no server accepts. ${advice}`)
}

function entryOf(path: string, body: Buffer): Buffer[] {
  const block = Buffer.alloc(BLOCK_BYTES)
  const header = new Header({
    path,
    type: 'File',
    size: body.length,
    mode: 0o644,
    mtime: new Date(0),
  })
  const needsLongPath = header.encode(block)
  const entry = [block, body, Buffer.alloc(-body.length & (BLOCK_BYTES - 1))]
  return needsLongPath ? [new Pax({ path }).encode(), ...entry] : entry
}
