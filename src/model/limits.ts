const MiB = 1024 * 1024

/** Every bound on input, in one place. `docs/limits.md` lists them for users. */
export const LIMITS = {
  bodyBytes: 16 * MiB,
  /** Characters of a record's JSON. */
  recordSize: 4 * MiB,
  /** A page ends early once its JSON has this many characters. */
  pageSize: 16 * MiB,
  textLength: 1_000_000,
  /** UTF-8 bytes of the text fields in one index. PostgreSQL's entries hold about 2,700. */
  indexedBytes: 2000,
  jsonDepth: 32,
  refsLength: 10_000,
  fieldsPerModel: 250,
  editsPerUpdate: 1000,
  filterTests: 200,
  filterDepth: 16,
  filterListLength: 1000,
  patternLength: 1000,
  referenceHops: 4,
  /** References followed by all the tests of one filter. */
  filterHops: 32,
  sortKeys: 8,
  expansions: 10,
  expandedRecords: 10_000,
  defaultPageLength: 50,
  pageLength: 1000,
  batchWrites: 1000,
  subscriptions: 200,
  /** Remote windows that one WebSocket waits on. */
  windows: 200,
  /** Of one query on SQLite, outside a transaction. */
  searchSeconds: 30,
  /** Hooks and actions calling each other. */
  callDepth: 32,
} as const
