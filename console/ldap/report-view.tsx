import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { formatNumber, humanize, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed, Notice } from '../ui/parts'
import { ChangeTable } from './change-table'
import { EntryName, NOUNS } from './entry-name'
import { ConfirmRemovalButton } from './sync-buttons'
import type { About, Part, Report } from './types'

const PARTS: Part[] = ['users', 'groups', 'classes']
const ABOUT_COLUMNS = {
  Kind: ({ part }: About) => NOUNS[part],
  Entry: (about: About) => <EntryName {...about} />,
}

/** A past run, or a preview. What needs a decision comes first. */
export function ReportView({ report }: { report: Report }): ReactNode {
  const { error, notes, problems, problemCount, changes, changeCount, dryRun } = report
  const unchanged = dryRun ? 'A sync would change nothing.' : 'No changes.'
  return (
    <>
      <Stack gap="sm">
        {error && <Notice tone="bad">{error}</Notice>}
        {notes.map((note) => (
          <Notice key={note}>{note}</Notice>
        ))}
        <Counts report={report} />
      </Stack>
      <HeldRemoval report={report} />
      {problemCount > 0 && (
        <Section title="Problems" description={shownOf(problems, problemCount)}>
          <ListTable
            label="Problems"
            items={problems}
            keyOf={(_problem, index) => String(index)}
            columns={{ ...ABOUT_COLUMNS, Problem: ({ message }) => message }}
          />
        </Section>
      )}
      <Section title="Changes" description={shownOf(changes, changeCount)}>
        {changeCount > 0 ? (
          <ChangeTable changes={changes} isPreview={dryRun} />
        ) : (
          <Dimmed>{unchanged}</Dimmed>
        )}
      </Section>
    </>
  )
}

function Counts({ report }: { report: Report }): ReactNode {
  const parts = PARTS.filter(
    (part) => part === 'users' || Object.values(report[part]).some(Boolean),
  )
  const columns = Object.keys(report.users).map((outcome) => {
    const cell = (part: Part): ReactNode => {
      const count = report[part][outcome] ?? 0
      return count > 0 ? formatNumber(count) : <Dimmed>0</Dimmed>
    }
    return [humanize(outcome), cell]
  })
  return (
    <div className="ldap-counts">
      <ListTable
        label="Counts"
        items={parts}
        keyOf={(part) => part}
        columns={{ Kind: humanize, ...Object.fromEntries(columns) }}
      />
    </div>
  )
}

function HeldRemoval({ report }: { report: Report }): ReactNode {
  const { pending, pendingCount, dryRun } = report
  if (!pending) return null
  return (
    <Section
      title="A large removal"
      description={shownOf(pending.records, pendingCount)}
      actions={<ConfirmRemovalButton report={report} confirm={pending.confirm} />}
    >
      <Notice tone="warning">
        The directory had no entry for {plural(pendingCount, 'record')}, which{' '}
        {dryRun ? 'a sync would leave' : 'this run left'} untouched. If the entries should be there,
        check the provider's search bases and filters before you confirm. If the directory was
        rebuilt, do not confirm: reset the keys, and sync.
      </Notice>
      <ListTable
        label="Missing records"
        items={pending.records}
        keyOf={(_record, index) => String(index)}
        columns={ABOUT_COLUMNS}
      />
    </Section>
  )
}

function shownOf(listed: unknown[], total: number): string | undefined {
  if (listed.length === total) return undefined
  return `The first ${formatNumber(listed.length)} of ${formatNumber(total)}.`
}
