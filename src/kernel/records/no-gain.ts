import { decide } from '../../access/decision.js'
import { hasFullControl } from '../../access/gate.js'
import { loadPrincipal } from '../../access/load-principal.js'
import { kindOf } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import { type Row, referencedIds } from '../../model/schema.js'
import type { Table } from '../../store/table.js'
import type { WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'

/**
 * Of `grants`, those that would reach the sharer too must give nothing that the sharer could
 * otherwise lose, or a right that lasts only while a record is a draft could be made permanent.
 */
export async function checkNoGain(
  call: WritingCall,
  record: Row,
  grants: readonly Row[],
): Promise<void> {
  const { principal, runtime } = call
  if (hasFullControl(principal, '*')) return
  // A user or a role may be of a model that is no longer loaded.
  const { name } = runtime.library.tableOf(record._model) as Table
  const { catalog } = runtime
  const model = (catalog.anyModel(record._model) ?? catalog.anyModel(name)) as LiveModel
  const own = await subjectsEverywhere(call)
  for (const grant of grants) {
    const [subject, operation] = [grant.subject as string, grant.operation as string]
    if (!own.includes(subject)) continue
    const kind = kindOf(subject)
    if (kind === 'user') {
      throw new OutstationError('forbidden', 'You cannot share a record with yourself')
    }
    if (decide(principal, model, operation).lastinglyAllows(record)) continue
    const message = `You hold ${operation} on this record only for now, so you cannot share it with a ${kind} that includes you`
    throw new OutstationError('forbidden', message)
  }
}

/** What grants can name the caller as, in any of their tenants. */
async function subjectsEverywhere({ principal, reader, runtime }: WritingCall): Promise<string[]> {
  const subjects = [...principal.subjects]
  const user = principal.user && (await reader.load(runtime.core.user, principal.user.id))
  if (!user) return subjects
  for (const tenant of [user.tenant, ...referencedIds(user.tenants)]) {
    if (tenant === principal.tenant) continue
    subjects.push(...((await loadPrincipal(reader, runtime, user, tenant))?.subjects ?? []))
  }
  return subjects
}
