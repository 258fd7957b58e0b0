import { ALWAYS } from '../../model/condition.js'
import { entryOf } from '../../model/memo.js'
import { findRows } from '../../store/find.js'
import type { Change, CommitListener, PendingChange, Reader } from '../../store/store.js'

const RULE = 'core/auditRule'

const ALWAYS_AUDITED_ACTION =
  /^core\/((push|create|release|unrelease|remove)Module|setModel|allowOwnerRequests|(create|delete)Backup)$/

/** Changes to accounts, permissions, modules and backups, and to these rules. */
export function isAlwaysAudited(operation: string): boolean {
  if (!operation.startsWith('core/')) return false
  return /\.(create|update|delete)$/.test(operation) || ALWAYS_AUDITED_ACTION.test(operation)
}

/** Every tenant's `core/auditRule` records, in memory, since each request has to ask. */
export class AuditRules implements CommitListener {
  private byTenant = new Map<string, Set<string>>()
  /** Counts what a load that began earlier may have missed. */
  private version = 0
  private isComplete = false
  private loading: Promise<void> | undefined

  constructor(private readonly reader: Reader) {}

  /** While the rules are in doubt, `load` must come first. */
  get isReady(): boolean {
    return this.isComplete
  }

  isSwitchedOn(tenant: string, operation: string): boolean {
    const operations = this.byTenant.get(tenant)
    return operations !== undefined && (operations.has(operation) || operations.has('*'))
  }

  /** The quick answer for most requests. */
  rulesOut(tenant: string, operation: string): boolean {
    return this.isComplete && !isAlwaysAudited(operation) && !this.isSwitchedOn(tenant, operation)
  }

  load(): Promise<void> {
    this.loading ??= this.readAll().finally(() => {
      this.loading = undefined
    })
    return this.loading
  }

  isUrgent({ model }: PendingChange): boolean {
    return model === RULE
  }

  heard(changes: readonly Change[]): void {
    if (changes.some((change) => this.isUrgent(change))) this.lostTrack()
  }

  lostTrack(): void {
    this.version++
    this.isComplete = false
  }

  private async readAll(): Promise<void> {
    while (!this.isComplete) {
      const { version } = this
      const byTenant = new Map<string, Set<string>>()
      for (const { tenant, operation } of await findRows(this.reader, { name: RULE }, ALWAYS)) {
        entryOf(byTenant, tenant, () => new Set()).add(operation as string)
      }
      this.byTenant = byTenant
      this.isComplete = version === this.version
    }
  }
}
