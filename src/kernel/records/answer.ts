import type { Principal } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import { isSystemField, type Row } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { LiveModel } from '../live.js'
import { canRead } from './authorize.js'

/** A stored record as the caller sees it. One of a model that extends `model` has that one's fields too. */
export function project(principal: Principal, model: LiveModel, stored: Row): Row {
  const projected = viewOf(principal, model).project(stored)
  const concrete = model.descendants.get(stored._model)
  if (!concrete) return projected

  // It may extend another version of `model`, whose fields are not this caller's to see.
  let extended = concrete
  while (extended.name !== model.name) extended = extended.parent as LiveModel
  const added = Object.entries(viewOf(principal, concrete).project(stored)).filter(
    ([name]) => !Object.hasOwn(model.fields, name) && !Object.hasOwn(extended.fields, name),
  )
  const own = Object.entries(projected).filter(
    ([name]) =>
      Object.hasOwn(model.fields, name) || !(isSystemField(name) || name in concrete.fields),
  )
  return Object.fromEntries([['id', stored.id], ...own, ...added]) as Row
}

/**
 * What the writer gets back. If they cannot read the result, it shows only the values that they
 * sent themselves: nothing that a hook added, and nothing that was there before.
 */
export function answerTo(call: Call, model: LiveModel, stored: Row, sent: JsonObject): Row {
  const projected = project(call.principal, model, stored)
  // Module code may change its answer, while the log still needs the stored values.
  const answer = call.depth > 0 ? structuredClone(projected) : projected
  if (canRead(call, model, stored)) return answer
  for (const name in answer) {
    if (isSystemField(name) || jsonEqual(answer[name], sent[name])) continue
    if (Object.hasOwn(model.fields, name)) answer[name] = null
    else delete answer[name]
  }
  return answer
}
