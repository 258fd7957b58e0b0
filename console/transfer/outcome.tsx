import { Progress as Bar, Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { formatNumber, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Dimmed, Notice } from '../ui/parts'
import { inOwnWords } from './option-inputs'
import type { ImportResult, Progress } from './requests'

const MOST_ERRORS_SHOWN = 100

export function summaryOf({ created, updated, unchanged = 0, skipped }: ImportResult): string {
  const counts = { created, updated: updated - unchanged, unchanged, skipped }
  const parts = Object.entries(counts).flatMap(([name, count]) =>
    count ? `${plural(count, name === 'skipped' ? 'row' : 'record')} ${name}` : [],
  )
  return parts.join(', ') || 'The file has no rows'
}

export function Outcome({
  result,
  isDryRun,
}: {
  result: ImportResult
  isDryRun: boolean
}): ReactNode {
  const { errors, skipped, hasMoreErrors } = result
  const isRefused = errors.length > 0 && !skipped
  const found = `${hasMoreErrors ? 'over ' : ''}${plural(errors.length, 'error')}`
  return (
    <Stack gap="xs">
      {isRefused ? (
        <Notice tone="bad">
          The file has {found}, so nothing {isDryRun ? 'would be' : 'was'} imported.
        </Notice>
      ) : (
        <Notice tone={skipped ? 'warning' : 'good'}>
          {isDryRun && 'Nothing has changed yet. An import would give: '}
          {summaryOf(result)}.
        </Notice>
      )}
      {errors.length > 0 && (
        <ListTable
          label="Errors"
          items={errors.slice(0, MOST_ERRORS_SHOWN)}
          keyOf={(_error, index) => String(index)}
          columns={{
            Row: ({ row }) => row,
            Column: ({ column }) => column,
            Error: ({ message }) => inOwnWords(message),
          }}
        />
      )}
      {errors.length > MOST_ERRORS_SHOWN && (
        <Dimmed>The first {MOST_ERRORS_SHOWN} are shown.</Dimmed>
      )}
    </Stack>
  )
}

export function Working({ progress }: { progress: Progress | undefined }): ReactNode {
  const { rows = 0, total } = progress ?? {}
  const counted = total
    ? `Row ${formatNumber(rows)} of ${formatNumber(total)}`
    : `Checked ${plural(rows, 'row')}`
  return (
    <Stack gap={4}>
      <Bar aria-label="Progress" value={total ? (100 * rows) / total : 0} />
      <Dimmed>{progress ? counted : 'Sending the file'}</Dimmed>
    </Stack>
  )
}
