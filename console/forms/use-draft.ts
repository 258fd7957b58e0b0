import { OutstationError } from 'outstation/client'
import { useState } from 'react'
import type { Json, JsonObject } from '../api/types'
import { describeFailure } from '../ui/notify'
import { BadEntry, type Entry, toEntry, toValue } from './entries'
import type { Field } from './fields'
import { isSame, valueAt, withValueAt } from './paths'

/** What has been typed into a form, on top of the values that it is about. */
export interface Draft {
  /** Those that are shown now. */
  fields: Field[]
  /** Those whose entry differs from the value beneath. */
  changed: Field[]
  /** Those of them whose value beneath has changed since the user began to edit them. */
  clashing: Field[]
  /** By field. */
  errors: ReadonlyMap<string, string>
  /** What went wrong that is about no field here. */
  problem: string | undefined
  entryOf(field: Field): Entry
  edit(field: Field, entry: Entry): void
  /** What a field holds now: `null` if it is hidden, or its entry is no value yet. */
  peek(name: string): Json
  /** Enters a value into a field that is shown. */
  put(name: string, value: Json): void
  /** Goes back to the values beneath: in one field, or in all. */
  revert(field?: Field): void
  /** All values, with the empty ones left out. Throws for entries that are none, or are missing. */
  values(): JsonObject
  /** Only the changed values, with `null` for what was emptied. */
  changes(): JsonObject
  show(error: unknown): void
}

interface Edit {
  entry: Entry
  /** What the input showed before the first change. */
  over: Entry
}

const NO_FAILURE = { errors: new Map<string, string>(), problem: undefined as string | undefined }

/** Fields that have not been edited follow `beneath`, also when that changes. Without it they have their defaults. */
export function useDraft(all: readonly Field[], beneath?: Json): Draft {
  const [edits, setEdits] = useState<ReadonlyMap<string, Edit>>(new Map())
  const [failure, setFailure] = useState(NO_FAILURE)

  function original(field: Field): Entry {
    const value = valueAt(beneath, field.name)
    return toEntry(field, value === undefined ? field.default : value)
  }
  const entryOf = (field: Field): Entry => edits.get(field.name)?.entry ?? original(field)

  const fields = all.filter(({ when }) => {
    const [name, ...values] = when ?? []
    const deciding = all.find((field) => field.name === name)
    return !deciding || values.includes(String(entryOf(deciding)))
  })
  const changed = fields.filter((field) => !isSame(entryOf(field), original(field)))

  const shown = (name: string) => fields.find((field) => field.name === name)

  function edit(field: Field, entry: Entry): void {
    const over = edits.get(field.name)?.over ?? original(field)
    setEdits((current) => new Map(current).set(field.name, { entry, over }))
    setFailure((current) => ({ ...current, errors: without(current.errors, field.name) }))
  }

  function parse(wanted: Field[]): [Field, Json][] {
    const errors: [string, { code: string; message: string }][] = []
    const parsed = wanted.flatMap((field): [Field, Json][] => {
      try {
        const value = toValue(field, entryOf(field))
        if (value !== null || !field.isRequired) return [[field, value]]
        // A list that must be there may still be empty.
        if (['refs', 'texts', 'choices'].includes(field.kind)) return [[field, []]]
        throw new BadEntry('is required')
      } catch (error) {
        if (!(error instanceof BadEntry)) throw error
        errors.push([field.name, { code: 'invalid', message: error.message }])
        return []
      }
    })
    if (errors.length === 0) return parsed
    throw new OutstationError('invalid', 'Check the form', { errors: Object.fromEntries(errors) })
  }

  return {
    ...failure,
    fields,
    changed,
    clashing: changed.filter((field) => !isSame(edits.get(field.name)?.over, original(field))),
    entryOf,
    edit,
    peek(name) {
      const field = shown(name)
      try {
        return field ? toValue(field, entryOf(field)) : null
      } catch (error) {
        if (error instanceof BadEntry) return null
        throw error
      }
    },
    put(name, value) {
      const field = shown(name)
      if (field) edit(field, toEntry(field, value))
    },
    revert(field) {
      setEdits((current) => (field ? without(current, field.name) : new Map()))
      setFailure(NO_FAILURE)
    },
    values() {
      // A switch cannot be left empty, so one that nobody has touched counts only if it must.
      const isUnsetSwitch = (field: Field): boolean =>
        field.kind === 'boolean' &&
        !field.isRequired &&
        !edits.has(field.name) &&
        (valueAt(beneath, field.name) ?? field.default) === undefined
      let whole: Json | undefined = {}
      for (const [field, value] of parse(fields.filter((field) => !isUnsetSwitch(field)))) {
        if (value !== null) whole = withValueAt(whole, field.name, value)
      }
      return whole as JsonObject
    },
    changes: () => Object.fromEntries(parse(changed).map(([field, value]) => [field.name, value])),
    show: (error) => setFailure(error === undefined ? NO_FAILURE : failureOf(fields, error)),
  }
}

function without<Value>(map: ReadonlyMap<string, Value>, key: string): Map<string, Value> {
  return new Map([...map].filter(([other]) => other !== key))
}

/** Puts each of the server's complaints at the field that it names, or names a part of. */
function failureOf(fields: readonly Field[], error: unknown): typeof NO_FAILURE {
  const complaints = Object.entries((error instanceof OutstationError && error.errors) || {})
  const errors = new Map<string, string>()
  let isAllPlaced = complaints.length > 0
  for (const [path, { message }] of complaints) {
    const field = fields.find(({ name }) => name === '' || `${path}.`.startsWith(`${name}.`))
    if (!field) isAllPlaced = false
    // Our own messages continue the field's name, and Zod's stand alone.
    else errors.set(field.name, /^[a-z]/.test(message) ? `${field.label} ${message}` : message)
  }
  return { errors, problem: isAllPlaced ? undefined : describeFailure(error) }
}
