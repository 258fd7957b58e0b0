// Every bound on input, in one place. `docs/limits.md` lists them for users. They are separate
// constants, so that a browser's bundle has neither their names nor those of the server alone.

const MiB = 1024 * 1024

export const bodyBytes = 16 * MiB
/** Characters of a record's JSON. */
export const recordSize = 4 * MiB
/** A page ends early once its JSON has this many characters. */
export const pageSize = 16 * MiB
export const textLength = 1_000_000
/** UTF-8 bytes of the text fields in one index. PostgreSQL's entries hold about 2,700. */
export const indexedBytes = 2000
export const jsonDepth = 32
export const refsLength = 10_000
export const fieldsPerModel = 250
export const editsPerUpdate = 1000
export const filterTests = 200
export const filterDepth = 16
export const filterListLength = 1000
export const patternLength = 1000
export const referenceHops = 4
/** References followed by all the tests of one filter. */
export const filterHops = 32
export const sortKeys = 8
export const expansions = 10
export const expandedRecords = 10_000
export const defaultPageLength = 50
export const pageLength = 1000
export const batchWrites = 1000
export const subscriptions = 200
/** Remote windows that one WebSocket waits on. */
export const windows = 200
export const fileNameLength = 255
/** Of a file that a client keeps. */
export const attachmentBytes = 250_000_000
/** Of one query on SQLite, outside a transaction. */
export const searchSeconds = 30
/** Hooks and actions calling each other. */
export const callDepth = 32
