// What a step's input can be filled with, and how each kind of input takes that.
import type { Model } from '../api/model'
import type { Json, Operation } from '../api/types'
import { type Field, fieldsOf } from '../forms/fields'
import { isObject } from '../forms/paths'

export interface Filler {
  label: string
  expression: string
  /** It is a record or a result, and not one value of that. */
  isWhole?: boolean
}

export interface FillerGroup {
  title: string
  fillers: Filler[]
}

/** A step or a data source that comes before. */
export interface Earlier {
  title: string
  /** Such as `results.store`. */
  path: string
  operation: Operation | undefined
}

export function triggerFillers(trigger: Json, model: Model | undefined): FillerGroup[] {
  const time = { label: 'When it happened', expression: 'event.at' }
  if (trigger === 'schedule') return [{ title: 'The event', fillers: [time] }]
  if (trigger !== 'change') {
    const payload = { label: 'All that was sent', expression: 'payload', isWhole: true }
    return [{ title: 'The event', fillers: [payload, time] }]
  }
  const fields = model ? [...new Set([...model.ownFields, ...model.fields])] : []
  const named = fields.filter(({ name }) => !name.startsWith('_'))
  const change = { label: 'The kind of change', expression: 'event.type' }
  return [
    { title: 'The record', fillers: partsOf('record', 'The whole record', named) },
    { title: 'The event', fillers: [change, time] },
  ]
}

export function earlierFillers({ title, path, operation }: Earlier): FillerGroup {
  return {
    title: `From ${title}`,
    fillers: partsOf(path, `The result of ${title}`, outputFields(operation)),
  }
}

export function outputFields(operation: Operation | undefined): Field[] {
  if (!operation?.output?.properties) return []
  const fields = fieldsOf(operation.output).filter(({ name }) => !name.startsWith('_'))
  // The rest of a page is there only if it is asked for.
  return operation.operation === 'read' ? fields.filter(({ name }) => name === 'items') : fields
}

function partsOf(path: string, wholeLabel: string, fields: Field[]): Filler[] {
  return [
    { label: wholeLabel, expression: path, isWhole: true },
    ...fields.map(({ name, label }) => ({ label, expression: `${path}.${name}` })),
  ]
}

export function templateOf({ expression }: Filler): string {
  return `{{ ${expression} }}`
}

/** The value of a list or of JSON once a filler is added. */
export function withFiller({ kind, isList }: Field, current: Json, filler: Filler): Json {
  const template = templateOf(filler)
  if (kind === 'texts' || isList || Array.isArray(current)) {
    return [...(Array.isArray(current) ? current : []), template]
  }
  if (filler.isWhole && !isObject(current)) return template
  const key = filler.expression.split('.').at(-1) as string
  return { ...(isObject(current) && current), [key]: template }
}
