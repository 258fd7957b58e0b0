import type { Json } from '../../../index.js'
import type { Listed } from '../reading/listing.js'
import type { Reader } from '../reading/reader.js'
import { changesIn, idsIn, type Stored, type Values } from '../records.js'
import { type Change, clip, clipAbout, type Reporter } from '../report.js'
import type { Part } from '../settings.js'
import type { TenantHoldings } from './holdings.js'
import type { HasLetGo } from './names.js'
import type { Outcome, Step, Write } from './writer.js'

/** What a sync and a sign-in do differently when they import. */
export interface Task {
  reader: Reader
  reporter: Reporter
  write: Write
  /** Whose new entries all get a record. Users and groups that have one are always refreshed. */
  parts: ReadonlySet<Part>
  hasLetGo(part: 'users' | 'groups', holdings: TenantHoldings): HasLetGo
  /** Whether its members keep this role for now, though its group was not found. */
  isUndecided(role: Stored): boolean
}

/** The fields of a change that say nothing to a reader. */
const BOOKKEEPING = ['ldapProvider', 'ldapRoles', 'ldapName', 'ldapDisabled']
const REFERENCES = ['roles', 'teachers', 'students']

export function identityOf({ provider }: Reader, { key }: Listed): Values {
  return { ldapProvider: provider.name, ldapKey: key }
}

export function linkTo(reader: Reader, item: Listed): Values {
  return { ...identityOf(reader, item), ldapDn: item.entry.dn, ldapMissing: false }
}

/** Collects the writes to one tenant, carries them out and reports them. */
export class Ledger {
  private readonly steps: { step: Step; onStored?(id: string): void }[] = []
  /** What roles and users are called, by id. */
  private readonly labels = new Map<string, string>()

  constructor(
    readonly task: Task,
    readonly holdings: TenantHoldings,
  ) {
    for (const { id, login } of holdings.users.all) this.labels.set(id, login as string)
    for (const { id, name } of holdings.groups.all) this.labels.set(id, name as string)
  }

  /**
   * Plans a write unless the record has the wanted values already. `onStored` gets its id, at once
   * or after the write.
   */
  want(
    step: Omit<Step, 'changesTo'>,
    wanted: (current: Stored | undefined) => Values,
    onStored?: (id: string) => void,
  ): void {
    const { stored, part } = step
    const changesTo = (current: Stored | undefined): Values => changesIn(current, wanted(current))
    if (stored && Object.keys(changesTo(stored)).length === 0) {
      this.task.reporter.count(part, 'unchanged')
      onStored?.(stored.id)
    } else this.steps.push({ step: { ...step, changesTo }, onStored })
  }

  delete(step: Omit<Step, 'changesTo'>): void {
    this.steps.push({ step })
  }

  async carryOut(): Promise<void> {
    const planned = this.steps.splice(0)
    const outcomes = this.task.write(
      this.holdings.tenant,
      planned.map(({ step }) => step),
    )
    let index = 0
    for await (const outcome of outcomes) {
      const { id, step } = outcome
      const { onStored } = planned[index++] ?? {}
      this.report(outcome)
      if (id && step.name) this.labels.set(id, step.name)
      if (id) onStored?.(id)
    }
  }

  private report({ step, changes, refusal }: Outcome): void {
    const { reporter } = this.task
    if (refusal && changes) reporter.problem(step, `Written only in part: ${refusal.message}`)
    else if (refusal) reporter.failed(step, refusal.message)
    if (!changes) return
    const action = actionOf(step, changes)
    reporter.changed(step.part, action, () => ({
      ...clipAbout(step),
      tenant: this.holdings.tenant.name,
      action,
      fields: this.describe(step.stored, changes),
    }))
  }

  private describe(stored: Stored | undefined, changes: Values): Change['fields'] {
    const shown = (name: string, value: Json = null): Json =>
      clip(REFERENCES.includes(name) ? idsIn(value).map((id) => this.labels.get(id) ?? id) : value)
    const isTelling = ([name, value]: [string, Json]): boolean =>
      !BOOKKEEPING.includes(name) &&
      (stored !== undefined || (value !== false && name !== 'ldapDn'))
    const fields = Object.entries(changes).filter(isTelling)
    return Object.fromEntries(
      fields.map(([name, value]) => [
        name,
        { from: stored ? shown(name, stored[name]) : null, to: shown(name, value) },
      ]),
    )
  }
}

function actionOf({ stored, changesTo }: Step, changes: Values): Change['action'] {
  if (!changesTo) return 'deleted'
  if (!stored) return 'created'
  return changes.disabled === true ? 'disabled' : 'updated'
}
