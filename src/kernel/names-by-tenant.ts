import { ALWAYS, TENANT } from '../model/condition.js'
import { entryOf } from '../model/memo.js'
import type { Operand } from '../model/path.js'
import { selectAll } from '../store/find.js'
import type { Change, CommitListener, PendingChange, Reader } from '../store/store.js'

const NONE: ReadonlySet<string> = new Set()

/** What each tenant's records have in one text field. It is in memory, for what each request has to ask. */
export class NamesByTenant implements CommitListener {
  private byTenant = new Map<string, Set<string>>()
  /** Counts what a load that began earlier may have missed. */
  private version = 0
  private isComplete = false
  private loading: Promise<void> | undefined

  constructor(
    private readonly reader: Reader,
    private readonly table: string,
    private readonly field: Operand,
  ) {}

  /** While the names are in doubt, `load` must come first. */
  get isReady(): boolean {
    return this.isComplete
  }

  of(tenant: string): ReadonlySet<string> {
    return this.byTenant.get(tenant) ?? NONE
  }

  load(): Promise<void> {
    this.loading ??= this.readAll().finally(() => {
      this.loading = undefined
    })
    return this.loading
  }

  isUrgent({ model }: PendingChange): boolean {
    return model === this.table
  }

  heard(changes: readonly Change[]): void {
    if (changes.some((change) => this.isUrgent(change))) this.lostTrack()
  }

  lostTrack(): void {
    this.version++
    this.isComplete = false
  }

  private async readAll(): Promise<void> {
    const shown = [{ operand: TENANT }, { name: 'name', operand: this.field }]
    while (!this.isComplete) {
      const { version } = this
      const byTenant = new Map<string, Set<string>>()
      const records = await selectAll(this.reader, { model: this.table, where: ALWAYS, shown })
      for (const json of records) {
        const { tenant, name } = JSON.parse(json)
        if (name !== null) entryOf(byTenant, tenant, () => new Set()).add(name)
      }
      this.byTenant = byTenant
      this.isComplete = version === this.version
    }
  }
}
