import { owner } from '../../access/principal.js'
import { and, type Condition, compare, oneOf, TENANT } from '../../model/condition.js'
import { OutstationError } from '../../model/errors.js'
import { entryOf } from '../../model/memo.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { fieldOf, findIds, findRows } from '../../store/find.js'
import { columnOf } from '../../store/placed.js'
import type { Table } from '../../store/table.js'
import { audited, auditWrite } from '../audit/audit.js'
import { type Call, passGate, transact, type WritingCall } from '../call.js'
import { followFiles } from '../files/holding.js'
import { allReferrersOf } from '../link/relations.js'
import type { LiveModel, Referrer } from '../live.js'
import { checkNotAppendOnly, checkRevision, loadAllowed, type Precondition } from './authorize.js'
import { afterCoreWrite } from './core-records.js'
import { forgetRecord } from './forget.js'
import { hooksOf, runHooks } from './hooks.js'
import { loadStored } from './parents.js'
import { save } from './save.js'

export function deleteRecord(
  outer: Call,
  model: LiveModel,
  id: unknown,
  precondition: Precondition = {},
): Promise<void> {
  return audited(outer, { operation: model.operations.delete.name, record: id }, async () => {
    passGate(outer, model.operations.delete)
    checkNotAppendOnly(model)
    await transact(outer, async (call) => {
      const record = await loadAllowed(call, model, id, 'delete')
      checkMayChange(model, record)
      checkRevision(record, precondition)
      await new Deletion().run({ call, model, record })
    })
  })
}

interface Doomed {
  /** The rights that its hooks run with. */
  call: WritingCall
  model: LiveModel
  record: Row
}

/** What `onDelete` says is the model's rule, not the caller's doing, so it needs no rights of theirs. */
function asOwnerOf(call: WritingCall, record: Row): WritingCall {
  return { ...call, principal: owner(record.tenant, call.principal) }
}

function pointsTo({ id }: Row, { model, name }: Referrer): Condition {
  return oneOf(fieldOf(model.table, columnOf(model, name)), [id])
}

/** Also for `onDelete`: a reference may be inherited, or come from a version that was not `appendOnly`. */
function checkMayChange(model: LiveModel, record: Row): void {
  checkNotAppendOnly(model.descendants.get(record._model) ?? model)
}

function runDeleteHooks(
  { call, model, record }: Doomed,
  name: 'beforeDelete' | 'afterDelete',
): Promise<void> {
  return runHooks({ call, hooks: hooksOf(model, record), before: record }, name, record)
}

/** Finds all that a delete cascades to first, so that records which go together never block each other. */
class Deletion {
  private readonly doomed: Doomed[] = []
  private readonly idsByTable = new Map<Table, Set<string>>()

  async run(root: Doomed): Promise<void> {
    this.add(root)
    // The list grows while it is walked.
    for (const entry of this.doomed) {
      await runDeleteHooks(entry, 'beforeDelete')
      await this.addCascades(entry)
    }
    for (const entry of this.doomed) await this.checkUnreferenced(entry)
    for (const entry of this.doomed) await this.releaseReferences(entry)
    for (const entry of (await this.current()).toReversed()) await this.remove(entry)
  }

  private idsOf(model: LiveModel): Set<string> {
    return entryOf(this.idsByTable, model.table, () => new Set())
  }

  private add(entry: Doomed): void {
    const ids = this.idsOf(entry.model)
    if (ids.has(entry.record.id)) return
    ids.add(entry.record.id)
    this.doomed.push(entry)
  }

  private async addCascades({ call, model, record }: Doomed): Promise<void> {
    for (const referrer of allReferrersOf(model)) {
      if (referrer.field.onDelete !== 'cascade') continue
      const { table } = referrer.model
      for (const row of await findRows(call.transaction, table, pointsTo(record, referrer))) {
        // Another tenant's records are not this one's to delete, except those that stand for its users.
        if (row.tenant !== record.tenant && referrer.model !== call.runtime.core.guest) continue
        checkMayChange(referrer.model, row)
        this.add({ call: asOwnerOf(call, row), model: referrer.model, record: row })
      }
    }
  }

  private async checkUnreferenced({ call, model, record }: Doomed): Promise<void> {
    for (const referrer of allReferrersOf(model)) {
      const { model: holder, name, field } = referrer
      if (field.onDelete !== 'restrict') continue
      // A tenant that the record was shared with cannot keep its owner from deleting it.
      const holds = and(pointsTo(record, referrer), compare(TENANT, '=', record.tenant))
      const leaving = this.idsOf(holder)
      // One more than those that are leaving is enough to know that a reference would remain.
      const ids = await findIds(call.transaction, holder.table, holds, leaving.size + 1)
      if (ids.every((id) => leaving.has(id))) continue
      const message = `This ${model.name} is still the ${name} of a ${holder.name}`
      throw new OutstationError('referenced', message)
    }
  }

  /** Clears the references of the records that stay. */
  private async releaseReferences({ call, model, record }: Doomed): Promise<void> {
    for (const referrer of allReferrersOf(model)) {
      const { model: holder, name, field } = referrer
      const column = columnOf(holder, name)
      for (const id of await findIds(call.transaction, holder.table, pointsTo(record, referrer))) {
        const row = this.idsOf(holder).has(id) ? undefined : await loadStored(call, holder, id)
        if (!row) continue
        if (row.tenant === record.tenant) checkMayChange(holder, row)
        const others = referencedIds(row[column]).filter((other) => other !== record.id)
        const changes = { [column]: field.kind === 'refs' ? others : null }
        await save(asOwnerOf(call, row), { model: holder, isNew: false, record: row, changes })
      }
    }
  }

  /** Each record as it is now. Once a parent is gone, nothing shows who could see its followers. */
  private async current(): Promise<Doomed[]> {
    const current: Doomed[] = []
    for (const entry of this.doomed) {
      const record = await loadStored(entry.call, entry.model, entry.record.id)
      if (record) current.push({ ...entry, record })
    }
    return current
  }

  private async remove(entry: Doomed): Promise<void> {
    const { call, model, record } = entry
    // A hook may have deleted it already.
    const stored = await call.transaction.load(model.table, record.id)
    if (!stored) return
    await followFiles(call, model.table, stored, null)
    await forgetRecord(call, model, record)
    await call.transaction.delete(model.table, record)
    await auditWrite(call, model, record, null)
    await afterCoreWrite(call, model, record, null)
    if (hooksOf(model, record).afterDelete) await call.transaction.confirmWrites()
    await runDeleteHooks(entry, 'afterDelete')
  }
}
