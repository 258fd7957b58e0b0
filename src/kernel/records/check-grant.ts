import { kindOf } from '../../access/principal.js'
import { checkRuleFilter } from '../../access/rules.js'
import { fieldError, isInvalid } from '../../model/errors.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'
import { RECORD_OPERATIONS } from './authorize.js'
import { checkNoGain } from './no-gain.js'
import { loadRecord } from './parents.js'

const OPERATIONS = [...RECORD_OPERATIONS, '*']

/** Refuses a grant that names nothing, or reaches beyond the tenant that makes it. */
export async function checkGrant(call: WritingCall, grant: Row): Promise<void> {
  const { catalog } = call.runtime
  const operation = grant.operation as string
  if (
    !OPERATIONS.includes(operation) &&
    (catalog.anyOperation(operation)?.type ?? 'model') === 'model'
  ) {
    throw fieldError('operation', 'choice', `must be an action or one of: ${OPERATIONS.join(', ')}`)
  }
  const subject = grant.subject as string
  const kind = kindOf(subject)
  if (!(await call.transaction.load(catalog.core[kind], subject.slice(kind.length + 1)))) {
    throw fieldError('subject', 'not_found', `names no ${kind}`)
  }

  if (grant.group !== null) {
    refuseWith(grant, 'group', ['model', 'record', 'where', 'check'])
    await checkOwnRecord(call, grant, catalog.core.group, 'group')
  } else if (grant.record !== null) {
    refuseWith(grant, 'record', ['where', 'check'])
    const record = await checkOwnRecord(call, grant, modelOf(call, grant), 'record')
    await checkNoGain(call, record, [grant])
  } else if (grant.model !== null || grant.where !== null || grant.check !== null) {
    checkFilters(call, grant)
  }
}

export async function checkGroupItem(call: WritingCall, item: Row): Promise<void> {
  await checkOwnRecord(call, item, call.runtime.catalog.core.group, 'group')
  const record = await checkOwnRecord(call, item, modelOf(call, item), 'record')
  const onGroup = { group: item.group as string, effect: 'allow' }
  await checkNoGain(call, record, await findWhere(call.reader, call.runtime.core.grant, onGroup))
}

function refuseWith(grant: Row, target: string, others: readonly string[]): void {
  const extra = others.find((name) => grant[name] !== null)
  if (extra) throw fieldError(extra, 'target', `cannot be combined with ${target}`)
}

function modelOf({ runtime }: WritingCall, row: Row): LiveModel {
  const model = typeof row.model === 'string' && runtime.catalog.anyModel(row.model)
  if (!model) throw fieldError('model', 'not_found', 'must name a model, as module/model')
  if (!model.follows) return model
  const message = `follows the access of ${model.follows.parent.name}, so grant that instead`
  throw fieldError('model', 'follows', message)
}

/** What was shared with a tenant is not that tenant's to pass on. */
async function checkOwnRecord(
  call: WritingCall,
  row: Row,
  model: LiveModel,
  field: string,
): Promise<Row> {
  const target = await loadRecord(call, model, row[field] as string)
  if (target?.tenant === row.tenant) return target
  throw fieldError(field, 'not_found', `points to no ${model.name} of this tenant`)
}

function checkFilters(call: WritingCall, grant: Row): void {
  const model =
    grant.model === '*' ? { name: 'every model', fields: {} } : modelOf(call, grant).ruling.spec
  for (const name of ['where', 'check']) {
    try {
      checkRuleFilter(model, grant[name])
    } catch (error) {
      throw isInvalid(error) ? fieldError(name, 'filter', `is not valid: ${error.message}`) : error
    }
  }
}
