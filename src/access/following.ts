import { ALWAYS, and, type Condition } from '../model/condition.js'
import type { RecordLookup } from '../model/evaluate.js'
import type { Hop } from '../model/path.js'
import type { Row } from '../model/schema.js'
import type { Decision } from './decision.js'

// A model with `accessFollows` has no rules of its own. In SQL its decision is a join to the parent.
// In memory, and in the log, each of its records carries what access depends on in its parent.

export const PARENT = '_parent'

/** In a carried parent. Entries from before models could extend others have only `_model`. */
export const PARENT_TABLE = '_table'

export function parentOf(record: Row): Row | undefined {
  return (record[PARENT] ?? undefined) as Row | undefined
}

/** Lets a condition follow a record to the parents that it carries. */
export function parentsOf(record: Row): RecordLookup {
  return (table, id) => {
    const isMeant = (row: Row): boolean =>
      (row[PARENT_TABLE] ?? row._model) === table && row.id === id
    let parent = parentOf(record)
    while (parent && !isMeant(parent)) parent = parentOf(parent)
    return parent
  }
}

/** Writing a part of something is updating it. */
export function operationOnParent(operation: string): string {
  return operation === 'create' || operation === 'delete' ? 'update' : operation
}

export class FollowingDecision implements Decision {
  readonly branches: readonly Condition[]
  readonly mayAllowNew: boolean

  /**
   * `home` tests the tenant, which a record shares with its parent, so that needs no join. `served`
   * leaves out parents whose model is not loaded, and whose rules are therefore unknown.
   */
  constructor(
    private readonly parent: Decision,
    hop: Hop,
    home: Condition,
    served = ALWAYS,
  ) {
    this.mayAllowNew = parent.branches.length > 0
    this.branches = parent.branches.map((allowed) => {
      const branch = served === ALWAYS ? allowed : and(allowed, served)
      const parts = branch.type === 'and' ? branch.of : [branch]
      if (!parts.includes(home)) return { type: 'through', hop, where: branch }
      const needsParent = and(...parts.filter((part) => part !== home)) !== ALWAYS
      return needsParent ? and(home, { type: 'through', hop, where: branch }) : home
    })
  }

  /** Moving a record needs the right on both parents. */
  allows(record: Row, result = record): boolean {
    return [record, result].map(parentOf).every((parent) => parent && this.parent.allows(parent))
  }

  alwaysAllows(record: Row): boolean {
    return this.allows(record)
  }

  lastinglyAllows(): boolean {
    return false
  }
}
