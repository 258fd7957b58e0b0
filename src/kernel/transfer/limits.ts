const MiB = 1024 * 1024

/** `docs/import-export.md` lists these for users. */
export const TRANSFER_LIMITS = {
  fileBytes: 512 * MiB,
  /** As many as a worksheet has. */
  rows: 1_048_576,
  columns: 1000,
  /** Characters of one row as the file has it, which escapes make longer than its record. */
  rowSize: 16 * MiB,
  /** Characters of all the values in a file, where a workbook may repeat one text without end. */
  valuesSize: 1024 * MiB,
  /** A transaction keeps its changes in memory until it commits. */
  rowsAtOnce: 250_000,
  sizeAtOnce: 128 * MiB,
  /** For an administrator. Others have the deadline of any transaction. */
  secondsAtOnce: 600,
  /** Records of the imported model that its rows refer to, whose keys are held to order the rows. */
  referredTo: 1_048_576,
  /** Characters that references bring into one page of an export. */
  referencedSize: 64 * MiB,
  errors: 1000,
  /** Imports and exported workbooks at a time. Anonymous callers of a tenant count as one user. */
  spoolingPerUser: 4,
  zipEntries: 10_000,
  /** Real worksheets unpack to about 10 to 50 times their size, and bombs to 1,000. */
  zipRatio: 200,
  sheetBytes: 2048 * MiB,
  sharedTextBytes: 128 * MiB,
  /** Of the workbook's other parts. One this small may also pass `zipRatio`. */
  smallPartBytes: 16 * MiB,
  /** Characters in a cell, beyond which Excel takes a workbook for damaged. */
  sheetCellLength: 32_767,
} as const
