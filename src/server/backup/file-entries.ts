import { type FileRow, hasExpired, isComplete, keyOf } from '../../kernel/files/file-row.js'
import { FILES } from '../../kernel/system-tables.js'
import type { DumpEntry } from '../../store/dump.js'
import { readWhole, type Storage } from '../../store/files/storage.js'
import type { ArchiveEntry } from './archive-format.js'

/** What a backup found of the files. */
export interface FileCounts {
  files: number
  /** Those that records hold, and of which the storage has lost bytes. */
  lost: number
}

/** Follows each file's record with its bytes, and adds to `counts`. Without a storage they stay out. */
export async function* withFileParts(
  entries: AsyncIterable<DumpEntry>,
  storage: Storage | undefined,
  counts: FileCounts,
): AsyncIterable<ArchiveEntry> {
  for await (const entry of entries) {
    const isFile = entry.type === 'record' && entry.table === FILES.name
    const file: FileRow | undefined = isFile ? JSON.parse(entry.json) : undefined
    if (!isFile || !file) yield entry
    // The parts of an upload in progress come and go, so it starts again.
    else if (!isComplete(file)) yield { ...entry, json: JSON.stringify({ ...file, parts: [] }) }
    else {
      yield entry
      if (storage && !hasExpired(file)) yield* partsOf(file, storage, counts)
    }
  }
}

async function* partsOf(
  file: FileRow,
  storage: Storage,
  counts: FileCounts,
): AsyncIterable<ArchiveEntry> {
  for (const part of file.parts) {
    const key = keyOf(file, part)
    const bytes = await readWhole(storage, key)
    if (bytes?.length !== part[1]) {
      if (file.holders.length > 0 && !hasExpired(file)) counts.lost++
      return
    }
    yield { type: 'part', key, bytes }
  }
  counts.files++
}

/** Stores the bytes as they pass. Their keys are their own, so nothing of the old data is harmed. */
export async function* storingFileParts(
  entries: AsyncIterable<ArchiveEntry>,
  storage: Storage,
): AsyncIterable<DumpEntry> {
  for await (const entry of entries) {
    if (entry.type === 'part') await storage.put(entry.key, entry.bytes)
    else yield entry
  }
}
