import { isOwner } from '../../access/principal.js'
import { toProblem } from '../../model/errors.js'
import { isId, newId } from '../../model/ids.js'
import { type Json, type JsonObject, jsonEqual } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import { findField, isSystemField, type ModelSpec, type Row } from '../../model/schema.js'
import { storableText } from '../../model/text.js'
import type { Call } from '../call.js'

/** Longer values are cut, so that an entry stays small whatever the record holds. */
const LONGEST_VALUE = 1000

export interface AuditEvent {
  /** As in the registry, or `auth/NAME` for signing in and out. */
  operation: string
  /** Whose trail it goes to. Default: the caller's tenant. */
  tenant?: string
  /** Default: the caller. */
  user?: string | null
  /** Anything but an id is left out: it may be a caller's mistyped secret. */
  record?: unknown
  /** What a read returned. */
  records?: readonly string[]
  changes?: JsonObject
  /** Why it did not succeed. Only its code is kept. */
  error?: unknown
}

export function auditEntry(call: Call, event: AuditEvent): Row {
  const { principal, actor, source, runtime } = call
  const { operation, tenant = principal.tenant, user = actor, record, changes, error } = event
  const problem = error === undefined ? undefined : toProblem(error)
  const rights = isOwner(principal) ? 'owner' : (principal.user?.id ?? null)
  return newRow(
    runtime.catalog.core.audit,
    { id: newId(), tenant, createdBy: null },
    {
      operation,
      user,
      onBehalfOf: rights === actor ? null : rights,
      service: principal.service ?? null,
      record: isId(record) ? record : null,
      records: event.records ? [...event.records] : null,
      outcome: problem ? (problem.status < 500 ? 'refused' : 'failed') : 'succeeded',
      code: problem ? storableText(problem.code.slice(0, 100)) : null,
      fields: changes ? Object.keys(changes) : null,
      changes: changes ?? null,
      address: source?.ip ? storableText(source.ip.slice(0, 100)) : null,
      requestId: source?.id ?? null,
    },
  )
}

/** `{ from, to }` for each field that differs. Of a secret, only that it does. */
export function changesOf(model: ModelSpec, before: Row | null, after: Row | null): JsonObject {
  const changes: JsonObject = {}
  for (const name of new Set(
    [model.fields, before, after].flatMap((held) => Object.keys(held ?? {})),
  )) {
    const field = isSystemField(name) ? undefined : findField(model, name)
    if (!field) continue
    const [from, to] = [before?.[name] ?? null, after?.[name] ?? null]
    if (jsonEqual(from, to)) continue
    changes[name] = field.kind === 'secret' ? {} : { from: shortened(from), to: shortened(to) }
  }
  return changes
}

function shortened(value: Json): Json {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  return text.length <= LONGEST_VALUE ? value : `${storableText(text.slice(0, LONGEST_VALUE))}…`
}
