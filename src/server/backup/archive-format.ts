import { z } from 'zod'
import type { DumpEntry } from '../../store/dump.js'
import { KEY_PATTERN } from '../../store/files/storage.js'
import type { Table } from '../../store/table.js'

// An archive is gzip of JSON lines: a header, then records and marks. See `docs/backup.md`.

export const FORMAT = 'outstation-backup'
/** Raise this with any new kind of line or field, and go on reading the older versions. */
export const VERSION = 1

export interface Header {
  format: typeof FORMAT
  version: number
  createdAt: string
  /** `null` only where a restore saved an installation whose key it did not have. */
  secretKey: string | null
  tables: readonly Table[]
}

/** A `part` is some bytes of a file, under their key in the storage. */
export type ArchiveEntry = DumpEntry | { type: 'part'; key: string; bytes: Buffer }

export interface Counts {
  records: number
  counters: number
}

/** What every version's header starts with. */
export const versionShape = z.object({ format: z.literal(FORMAT), version: z.int().min(1) })

const tableShape = z.object({
  name: z.string().regex(/^[\w-]+\/[\w-]+$/),
  fields: z.record(z.string().regex(/^\w+(\$\d+)?$/), z.looseObject({ kind: z.string() })),
  indexes: z.array(z.looseObject({ fields: z.array(z.string()) })),
})

export const headerShape = versionShape.extend({
  createdAt: z.iso.datetime(),
  secretKey: z.string().nullable(),
  tables: z.array(tableShape),
})

/** A line that is not a record. Records are objects and marks are arrays. */
export const markShape = z.union([
  z.tuple([z.literal('table'), z.string()]),
  z.tuple([z.literal('counter'), z.string(), z.int()]),
  z.tuple([z.literal('part'), z.string().regex(KEY_PATTERN), z.string()]),
  z.tuple([
    z.literal('end'),
    z.object({ records: z.int(), counters: z.int(), sha256: z.string() }),
  ]),
])

export type Mark = z.infer<typeof markShape>
