import { owner } from '../../access/principal.js'
import { and, compare, oneOf, TENANT } from '../../model/condition.js'
import { OutstationError } from '../../model/errors.js'
import { entryOf } from '../../model/memo.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { fieldOf, findIds, findRows } from '../../store/find.js'
import { audited, auditWrite } from '../audit/audit.js'
import { type Call, passGate, transact, type WritingCall } from '../call.js'
import type { LiveModel } from '../catalog.js'
import { checkNotAppendOnly, checkRevision, loadAllowed, type Precondition } from './authorize.js'
import { afterCoreWrite } from './core-records.js'
import { forgetRecord } from './forget.js'
import { hookRecord, runHooks } from './hooks.js'
import { loadRecord } from './parents.js'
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

/** Finds all that a delete cascades to first, so that records which go together never block each other. */
class Deletion {
  private readonly doomed: Doomed[] = []
  private readonly idsByModel = new Map<LiveModel, Set<string>>()

  async run(root: Doomed): Promise<void> {
    this.add(root)
    // The list grows while it is walked.
    for (const entry of this.doomed) {
      await runHooks(entry.call, entry.model, 'beforeDelete', hookRecord(entry.model, entry.record))
      await this.addCascades(entry)
    }
    for (const entry of this.doomed) await this.checkUnreferenced(entry)
    for (const entry of this.doomed) await this.releaseReferences(entry)
    for (const entry of (await this.current()).toReversed()) await this.remove(entry)
  }

  private idsOf(model: LiveModel): Set<string> {
    return entryOf(this.idsByModel, model, () => new Set())
  }

  private add(entry: Doomed): void {
    const ids = this.idsOf(entry.model)
    if (ids.has(entry.record.id)) return
    ids.add(entry.record.id)
    this.doomed.push(entry)
  }

  private async addCascades({ call, model, record }: Doomed): Promise<void> {
    for (const referrer of model.referrers) {
      if (referrer.field.onDelete !== 'cascade') continue
      const pointsHere = oneOf(fieldOf(referrer.model, referrer.name), [record.id])
      for (const row of await findRows(call.transaction, referrer.model, pointsHere)) {
        // Another tenant's records are not this one's to delete, except those that stand for its users.
        if (row.tenant !== record.tenant && referrer.model !== call.runtime.core.guest) continue
        this.add({ call: asOwnerOf(call, row), model: referrer.model, record: row })
      }
    }
  }

  private async checkUnreferenced({ call, model, record }: Doomed): Promise<void> {
    for (const { model: holder, name, field } of model.referrers) {
      if (field.onDelete !== 'restrict') continue
      // A tenant that the record was shared with cannot keep its owner from deleting it.
      const holds = and(
        oneOf(fieldOf(holder, name), [record.id]),
        compare(TENANT, '=', record.tenant),
      )
      const leaving = this.idsOf(holder)
      // One more than those that are leaving is enough to know that a reference would remain.
      const ids = await findIds(call.transaction, holder, holds, leaving.size + 1)
      if (ids.every((id) => leaving.has(id))) continue
      const message = `This ${model.name} is still the ${name} of a ${holder.name}`
      throw new OutstationError('referenced', message)
    }
  }

  /** Clears the references of the records that stay. */
  private async releaseReferences({ call, model, record }: Doomed): Promise<void> {
    for (const { model: holder, name, field } of model.referrers) {
      const pointsHere = oneOf(fieldOf(holder, name), [record.id])
      for (const id of await findIds(call.transaction, holder, pointsHere)) {
        const row = this.idsOf(holder).has(id) ? undefined : await loadRecord(call, holder, id)
        if (!row) continue
        const others = referencedIds(row[name]).filter((other) => other !== record.id)
        const values = { [name]: field.kind === 'refs' ? others : null }
        await save(asOwnerOf(call, row), { model: holder, isNew: false, record: row, values })
      }
    }
  }

  /** Each record as it is now. Once a parent is gone, nothing shows who could see its followers. */
  private async current(): Promise<Doomed[]> {
    const current: Doomed[] = []
    for (const entry of this.doomed) {
      const record = await loadRecord(entry.call, entry.model, entry.record.id)
      if (record) current.push({ ...entry, record })
    }
    return current
  }

  private async remove({ call, model, record }: Doomed): Promise<void> {
    // A hook may have deleted it already.
    if (!(await call.transaction.load(model, record.id))) return
    await forgetRecord(call, model, record)
    await call.transaction.delete(model, record)
    await auditWrite(call, model, record, null)
    await afterCoreWrite(call, model, record, null)
    if (model.hooks.afterDelete) await call.transaction.confirmWrites()
    await runHooks(call, model, 'afterDelete', hookRecord(model, record))
  }
}
