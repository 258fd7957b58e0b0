import { parentOf } from '../../access/following.js'
import { kindOf } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { Call } from '../call.js'
import { canRead } from '../records/authorize.js'
import { namingRecord } from '../records/relabel.js'

/** The allows that give a record to another tenant, or to its roles or users. Who those are is not ours to know. */
export async function sharesOutside(call: Call, record: Row): Promise<Row[]> {
  const parent = parentOf(record)
  if (parent) return sharesOutside(call, parent)
  const { reader, principal } = call
  const { core } = call.runtime.catalog
  const target = namingRecord(call, record)
  const grants = await findWhere(reader, core.grant, { ...target, effect: 'allow' })
  for (const { group } of await findWhere(reader, core.groupItem, target)) {
    grants.push(
      ...(await findWhere(reader, core.grant, { group: group as string, effect: 'allow' })),
    )
  }

  const outside: Row[] = []
  for (const grant of grants.filter((found) => canRead(call, core.grant, found))) {
    const subject = grant.subject as string
    const kind = kindOf(subject)
    const id = subject.slice(kind.length + 1)
    const tenant = kind === 'tenant' ? id : (await reader.load(core[kind], id))?.tenant
    if (tenant !== principal.tenant) outside.push(viewOf(principal, core.grant).project(grant))
  }
  return outside
}
