import type { Stored } from '../records.js'
import type { Step } from './writer.js'

/** Whether the entry of a record no longer goes by `name`, so that another may have it. */
export type HasLetGo = (holder: Stored, name: string) => boolean | Promise<boolean>

/** As logins are compared, near enough: the database has the last word. */
export function comparable(name: string): string {
  return name
    .toLowerCase()
    .normalize('NFD')
    .replace(/\p{Mn}/gu, '')
}

/** Who has which login, or which name of a role, in one tenant. */
export class Names {
  private readonly holders = new Map<string, Stored>()
  private readonly claimed = new Set<string>()

  constructor(
    private readonly field: 'login' | 'name',
    records: readonly Stored[],
    private readonly provider: string,
    private readonly hasLetGo: HasLetGo,
  ) {
    for (const record of records) this.holders.set(this.keyOf(record[field] as string), record)
  }

  holderOf(name: string): Stored | undefined {
    return this.holders.get(this.keyOf(name))
  }

  /** Whether a local record has the name, or one of another provider. Those are never displaced. */
  isForeign(name: string): boolean {
    const holder = this.holderOf(name)
    return holder !== undefined && holder.ldapProvider !== this.provider
  }

  /** Gives what a step needs to get the name, or why it cannot. */
  async claim(
    name: string,
    claimant: Stored | undefined,
  ): Promise<Pick<Step, 'displaces'> | string> {
    const { field } = this
    const holder = this.holderOf(name)
    if (holder && holder === claimant) return {}
    if (this.isForeign(name)) {
      const whose = holder?.ldapProvider ? `the provider ${holder.ldapProvider}` : 'a local account'
      return `Its ${field} belongs to ${whose}, which is never taken over`
    }
    if (this.claimed.has(this.keyOf(name))) return `Another entry has its ${field} too`
    if (holder && !(await this.hasLetGo(holder, name))) {
      return `Its ${field} belongs to the record of another entry, ${holder.ldapDn}. If the directory was migrated, reset the keys`
    }
    this.claimed.add(this.keyOf(name))
    return holder ? { displaces: { holder, field } } : {}
  }

  private keyOf(name: string): string {
    return this.field === 'login' ? comparable(name) : name
  }
}
