// What the actions of the module ldap answer, as far as the console reads it.
import type { Json } from '../api/types'

export type Part = 'users' | 'groups' | 'classes'

export interface Timing {
  cron?: string
  everySeconds?: number
  onStart: boolean
}

export interface Provider {
  /** What actions take. Reports have the name. */
  key: string
  name: string
  urls: string[]
  base: string
  bindDn: string | null
  usesGroups: boolean
  syncs: Partial<Record<Part, Timing>>
}

export interface ConnectionTest {
  ok: boolean
  checks: { name: string; ok: boolean; detail: string }[]
  warnings: string[]
}

export interface SearchResults {
  items: {
    dn: string
    name: string | null
    fullName: string | null
    email: string | null
    tenant: string | null
    disabled: boolean
    imported: boolean
  }[]
  more: boolean
}

/** The record or entry that a line of a report is about. */
export interface About {
  part: Part | 'roles'
  name: string | null
  dn: string | null
}

export interface Change extends About {
  tenant: string
  action: 'created' | 'updated' | 'disabled' | 'deleted'
  fields: Record<string, { from: Json; to: Json }>
}

/** Each part has its counts, by outcome. */
export interface Summary extends Record<Part, Record<string, number>> {
  provider: string
  dryRun: boolean
  state: 'running' | 'done' | 'failed'
  startedAt: string
  endedAt: string | null
  changeCount: number
  problemCount: number
  pendingCount: number
}

export interface Run extends Summary {
  id: string
}

/** Its lists may be shorter than their counts. */
export interface Report extends Summary {
  error: string | null
  notes: string[]
  changes: Change[]
  problems: (About & { message: string })[]
  pending: { confirm: string; records: About[] } | null
}
