import { OutstationError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import { newRow } from '../../model/record.js'
import { fieldOf } from '../../store/find.js'
import type { Call, WritingCall } from '../call.js'
import { FILES, SETTINGS } from '../system-tables.js'
import type { FileRow } from './file-row.js'

const settingOf = (tenant: string): string => `fileQuota-${tenant}`

/** In bytes; `null` for no limit. */
export async function quotaOf({ reader, runtime }: Call, tenant: string): Promise<number | null> {
  const own = await reader.load(SETTINGS, settingOf(tenant))
  return (own?.value as number | undefined) ?? runtime.files.quotaBytes ?? null
}

/** `null` goes back to the server's setting. */
export async function setQuota(
  call: WritingCall,
  tenant: string,
  bytes: number | null,
): Promise<void> {
  const { transaction } = call
  const id = settingOf(tenant)
  const stored = await transaction.load(SETTINGS, id)
  if (stored) return transaction.update(SETTINGS, stored, { value: bytes })
  await transaction.insert(
    SETTINGS,
    newRow(SETTINGS, { id, tenant, createdBy: null }, { value: bytes }),
  )
}

export async function usageOf(
  { reader }: Call,
  tenant: string,
): Promise<{ files: number; bytes: number }> {
  const notExpired = { expiresAt: { $not: { $lte: new Date().toISOString() } } }
  const [[files, bytes] = []] = await reader.aggregate({
    model: FILES.name,
    where: parseFilter(FILES, { tenant, isCounted: true, ...notExpired }),
    groups: [],
    measures: [{ statistic: 'sum', hops: [], operand: fieldOf(FILES, 'size') }],
    timeZone: 'UTC',
    sort: [],
    limit: 1,
  })
  return { files: Number(files ?? 0), bytes: Number(bytes ?? 0) }
}

/** For a file that is not counted yet, and is about to be in this transaction. */
export async function checkQuota(call: WritingCall, { tenant, size }: FileRow): Promise<void> {
  const quota = await quotaOf(call, tenant)
  if (quota === null || (await usageOf(call, tenant)).bytes + size <= quota) return
  const message = `The tenant's ${quota} bytes for files have no room for ${size} more`
  throw new OutstationError('over_quota', message, { status: 413 })
}

export function checkSize({ runtime: { files } }: Call, size: number): void {
  if (size <= files.maxBytes) return
  throw new OutstationError('too_large', `A file can have at most ${files.maxBytes} bytes`)
}
