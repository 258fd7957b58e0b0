import { type Json, z } from '../../index.js'
import type { Part } from './settings.js'

/** Of the changes and of the problems that a report lists. Its counts are always whole. */
const MOST_LISTED = 500
const LONGEST_TEXT = 200
/** A stored report is one value, of at most a million characters. */
const MOST_CHARACTERS = 400_000

const count = z.int()
const counts = z.object({
  found: count.describe('Entries that the search found.'),
  created: count,
  updated: count,
  unchanged: count,
  missing: count.describe('Records whose entry was not found.'),
  disabled: count,
  deleted: count,
  failed: count,
})

const part = z.enum(['users', 'groups', 'classes', 'roles'])
const about = { part, name: z.string().nullable(), dn: z.string().nullable() }

const change = z.object({
  ...about,
  tenant: z.string(),
  action: z.enum(['created', 'updated', 'disabled', 'deleted']),
  fields: z.record(z.string(), z.object({ from: z.json(), to: z.json() })),
})

export const summaryShape = z.object({
  provider: z.string(),
  dryRun: z.boolean(),
  state: z.enum(['running', 'done', 'failed']),
  startedAt: z.string(),
  endedAt: z.string().nullable(),
  users: counts,
  groups: counts,
  classes: counts,
  changeCount: count,
  problemCount: count,
  pendingCount: count.describe('Removals that wait for confirmation.'),
})

export const reportShape = summaryShape.extend({
  id: z.string().nullable().describe('A dry run is not stored, and has none.'),
  error: z.string().nullable(),
  notes: z.array(z.string()),
  changes: z.array(change).describe(`The first ${MOST_LISTED}.`),
  problems: z
    .array(z.object({ ...about, message: z.string() }))
    .describe(`The first ${MOST_LISTED}.`),
  pending: z
    .object({ confirm: z.string(), records: z.array(z.object(about)) })
    .nullable()
    .describe('A large removal. To carry it out, sync again with its confirm.'),
})

export type Summary = z.output<typeof summaryShape>
export type Report = z.output<typeof reportShape>
export type Change = Report['changes'][number]
export type About = Pick<Change, 'part' | 'name' | 'dn'>

export function emptyReport(provider: string, dryRun: boolean): Report {
  const none = {
    found: 0,
    created: 0,
    updated: 0,
    unchanged: 0,
    missing: 0,
    disabled: 0,
    deleted: 0,
    failed: 0,
  }
  return {
    id: null,
    provider,
    dryRun,
    state: 'running',
    startedAt: new Date().toISOString(),
    endedAt: null,
    error: null,
    users: { ...none },
    groups: { ...none },
    classes: { ...none },
    changeCount: 0,
    problemCount: 0,
    pendingCount: 0,
    notes: [],
    changes: [],
    problems: [],
    pending: null,
  }
}

/** Fills a report, and keeps it within its bounds. */
export class Reporter {
  private readonly room = { changes: MOST_CHARACTERS, problems: MOST_CHARACTERS }

  constructor(readonly report: Report) {}

  count(part: About['part'], outcome: keyof Report[Part], amount = 1): void {
    if (part !== 'roles') this.report[part][outcome] += amount
  }

  /** `describe` is not called once the list is full. */
  changed(part: About['part'], action: Change['action'], describe: () => Change): void {
    this.count(part, action)
    this.report.changeCount++
    if (this.hasRoom('changes')) this.report.changes.push(this.fit('changes', describe()))
  }

  problem({ part, name, dn }: About, message: string): void {
    this.report.problemCount++
    if (!this.hasRoom('problems')) return
    this.report.problems.push(
      this.fit('problems', { ...clipAbout({ part, name, dn }), message: message.slice(0, 1000) }),
    )
  }

  failed(about: About, message: string): void {
    this.count(about.part, 'failed')
    this.problem(about, message)
  }

  note(text: string): void {
    const { notes } = this.report
    if (notes.length < 100 && !notes.includes(text)) notes.push(text)
  }

  private hasRoom(list: 'changes' | 'problems'): boolean {
    return this.report[list].length < MOST_LISTED && this.room[list] > 0
  }

  private fit<Item>(list: 'changes' | 'problems', item: Item): Item {
    this.room[list] -= JSON.stringify(item).length
    return item
  }
}

export function clipAbout({ part, name, dn }: About): About {
  return { part, name: name && clipText(name), dn: dn && clipText(dn) }
}

/** A long value becomes the start of its text. */
export function clip(value: Json): Json {
  if (typeof value === 'string') return clipText(value)
  const text = JSON.stringify(value)
  return text.length > LONGEST_TEXT * 2 ? clipText(text) : value
}

function clipText(text: string): string {
  // Never between the halves of a surrogate pair.
  return text.length > LONGEST_TEXT
    ? `${text.slice(0, LONGEST_TEXT).replace(/[\ud800-\udbff]$/, '')}…`
    : text
}
