import type { About, Change, Report } from '../../modules/ldap/report.js'
import { PARTS } from '../../modules/ldap/settings.js'
import { asTable, formatCount } from '../terminal.js'
import { commandFor } from './session.js'

const MOST_PRINTED = 20
const NOUNS = { users: 'user', groups: 'group', classes: 'class', roles: 'role' }
const COUNTS = [
  'found',
  'created',
  'updated',
  'unchanged',
  'missing',
  'disabled',
  'deleted',
  'failed',
] as const

/** The counts and the changes. */
export function describeOutcome(report: Report): string {
  const { provider, dryRun, changes, changeCount } = report
  const heading = dryRun ? `Dry run of ${provider}, which changed nothing` : `Synced ${provider}`
  const parts = PARTS.filter(
    (part) => part === 'users' || Object.values(report[part]).some(Boolean),
  )
  const table = asTable([
    ['', ...COUNTS.map((count) => count.toUpperCase())],
    ...parts.map((part) => [part, ...COUNTS.map((count) => formatCount(report[part][count]))]),
  ])
  const lines = firstOf(changes.map(describeChange), changeCount)
  return [heading, table, ...(changeCount > 0 ? lines : ['No changes'])].join('\n')
}

/** The lines about what needs the operator's attention. `provider` is as the command takes it. */
export function describeTroubles(report: Report, provider: string): string[] {
  const { notes, problems, problemCount, pending, pendingCount } = report
  const described = problems.map((problem) => `problem: ${nameOf(problem)}: ${problem.message}`)
  const lines = [...notes.map((note) => `warning: ${note}`), ...firstOf(described, problemCount)]
  if (problemCount > 0) lines.push('Correct these in the directory or the settings, and sync again')
  if (!pending) return lines

  const missing = pending.records.map((record) => `  ${nameOf(record)}`)
  return [
    ...lines,
    `A large removal waits for confirmation. Missing from the directory: ${formatCount(pendingCount)}`,
    ...firstOf(missing, pendingCount),
    "If they should be there, check the provider's search bases and filters.",
    `If the directory was rebuilt, do not confirm: ${commandFor('reset-keys', provider)}`,
    `If they are gone: ${commandFor('sync', provider)} --confirm ${pending.confirm}`,
  ]
}

function describeChange(change: Change): string {
  const line = `${change.action} ${nameOf(change)} in ${change.tenant}`
  if (change.action !== 'updated') return line
  const fields = Object.entries(change.fields).map(
    ([name, { from, to }]) => `  ${name}: ${JSON.stringify(from)} -> ${JSON.stringify(to)}`,
  )
  return [line, ...fields].join('\n')
}

function nameOf({ part, name, dn }: About): string {
  return `${NOUNS[part]} ${name ?? dn ?? 'without a name'}`
}

function firstOf(lines: string[], total: number): string[] {
  const printed = lines.slice(0, MOST_PRINTED)
  const others = total - printed.length
  return others > 0
    ? [...printed, `and ${formatCount(others)} more. --json has a longer list`]
    : printed
}
