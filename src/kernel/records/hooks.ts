import { checkEach, fieldError } from '../../model/errors.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import { entryOf } from '../../model/memo.js'
import {
  findField,
  isSystemField,
  isWriteOnly,
  type Row,
  readableFields,
} from '../../model/schema.js'
import { parseValue } from '../../model/values.js'
import { completeChanges } from '../../store/complete.js'
import { columnOf, extrasOf, toColumns } from '../../store/placed.js'
import type { WritingCall } from '../call.js'
import type { Hook, Hooks, LiveModel } from '../live.js'
import { runModuleCode } from '../module-code.js'
import { HOOK_NAMES, type HookName } from '../modules/declaration.js'
import { linkChanges } from './links.js'

/** A write as its hooks hear of it. The records and the changes are under the names of columns. */
export interface HookedWrite {
  call: WritingCall
  hooks: Hooks
  /** The record as it was, or `null` for a create. */
  before: Row | null
}

const inherited = new WeakMap<LiveModel, Map<LiveModel, Hooks>>()

/** Writing a record by way of a model that its own extends still runs its own model's hooks. */
export function hooksOf(model: LiveModel, record: Row): Hooks {
  const concrete = model.descendants.get(record._model)
  if (!concrete) return model.hooks
  return entryOf(
    entryOf(inherited, model, () => new Map()),
    concrete,
    () => {
      const hooks: Hooks = {}
      for (const name of HOOK_NAMES) {
        const below = concrete.hooks[name]?.filter((hook) => model.descendants.has(hook.model.name))
        const all = [...(model.hooks[name] ?? []), ...(below ?? [])]
        if (all.length > 0) hooks[name] = all
      }
      return hooks
    },
  )
}

/** A private copy for module code: no stored secrets, but the values that this write sets. */
function hookRecord(model: LiveModel, stored: Row, changes: JsonObject = {}): Row {
  const changed = { ...stored, ...changes }
  const record = extrasOf(model, changed)
  for (const name of readableFields(model)) record[name] = changed[columnOf(model, name)] ?? null
  for (const [name, field] of Object.entries(model.fields)) {
    const value = changes[columnOf(model, name)]
    if (isWriteOnly(field) && value !== undefined) record[name] = value
  }
  return structuredClone(record) as Row
}

/** The hooks of one name, in order, by the model that they were written for. */
function byModel(hooks: readonly Hook[] = []): Map<LiveModel, Hook[]> {
  const groups = new Map<LiveModel, Hook[]>()
  for (const hook of hooks) entryOf(groups, hook.model, () => []).push(hook)
  return groups
}

async function run(
  call: WritingCall,
  hooks: readonly Hook[],
  name: HookName,
  record: Row,
  extras?: object,
): Promise<void> {
  for (const { model, run: hook } of hooks) {
    await runModuleCode(call, model.module, `The ${name} hook of ${model.name}`, (ctx) =>
      hook(record, Object.assign(ctx, extras)),
    )
  }
}

function previousOf(model: LiveModel, name: HookName, before: Row | null): object | undefined {
  return before && name.endsWith('Update') ? { previous: hookRecord(model, before) } : undefined
}

export async function runHooks(
  { call, hooks, before }: HookedWrite,
  name: HookName,
  stored: Row,
  changes?: JsonObject,
): Promise<void> {
  for (const [model, group] of byModel(hooks[name])) {
    await run(
      call,
      group,
      name,
      hookRecord(model, stored, changes),
      previousOf(model, name, before),
    )
  }
}

/** Runs the hooks that may change a record, and returns `changes` with theirs, validated. */
export async function runChangingHooks(
  { call, hooks, before }: HookedWrite,
  name: 'beforeCreate' | 'beforeUpdate',
  stored: Row,
  callers: JsonObject,
): Promise<JsonObject> {
  let changes = callers
  for (const [model, group] of byModel(hooks[name])) {
    const given = hookRecord(model, stored, changes)
    const draft = structuredClone(given)
    await run(call, group, name, draft, previousOf(model, name, before))

    const values: JsonObject = {}
    checkEach(new Set([...Object.keys(given), ...Object.keys(draft)]), (fieldName) => {
      if (jsonEqual(given[fieldName], draft[fieldName])) return
      const field = isSystemField(fieldName) ? undefined : findField(model, fieldName)
      if (!field) throw fieldError(fieldName, 'read_only', `is not a field that ${name} can set`)
      values[fieldName] = parseValue(field, draft[fieldName], fieldName)
    })
    const current = { ...stored, ...changes }
    changes = {
      ...changes,
      ...completeChanges(model.table, current, toColumns(model, current, values)),
    }
  }
  return changes
}

export async function runLinkHooks(
  { call, hooks, before }: HookedWrite,
  when: 'before' | 'after',
  record: Row,
  changes: JsonObject,
): Promise<void> {
  for (const [name, list] of [
    [`${when}Unlink`, 'removed'],
    [`${when}Link`, 'added'],
  ] as const) {
    for (const [model, group] of byModel(hooks[name])) {
      for (const link of linkChanges(model, before, changes)[list]) {
        await run(call, group, name, hookRecord(model, record), { link })
      }
    }
  }
}
