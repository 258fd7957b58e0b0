import { fieldError } from './errors.js'
import * as LIMITS from './limits.js'
import {
  type FieldSpec,
  isReference,
  type ModelLookup,
  type ModelSpec,
  readableField,
} from './schema.js'
import { checkText } from './text.js'

/** A value in a record: a field, or a place inside a `json` or `point` field. */
export interface Operand {
  name: string
  field: FieldSpec
  inside: readonly string[]
}

/** A step along a `ref` or `refs` field to the model that it points to. */
export interface Hop {
  name: string
  field: FieldSpec
  model: string
}

export interface Path {
  hops: readonly Hop[]
  operand: Operand
}

/**
 * Resolves `site.place.lat`. A field that the reader may not see is missing from `model`, so it
 * gets the same error as one that does not exist. Without `lookup`, references are not followed.
 */
export function parsePath(model: ModelSpec, path: string, lookup?: ModelLookup): Path {
  const segments = splitPath(path)
  const hops: Hop[] = []
  let current = model
  while (true) {
    const name = segments.shift() as string
    const field = readableField(current, name)
    if (!field) throw fieldError(path, 'unknown_field', `is not a field of ${current.name}`)
    if (segments.length === 0 || !isReference(field)) {
      checkInside(field, segments, path)
      return { hops, operand: { name, field, inside: segments } }
    }
    const target = lookup?.(field.to, current, name)
    if (!target) throw fieldError(path, 'path', "cannot be used: only a record's own fields can")
    if (hops.push({ name, field, model: target.name }) > LIMITS.referenceHops) {
      throw fieldError(path, 'path', `follows more than ${LIMITS.referenceHops} references`)
    }
    current = target
  }
}

const SEGMENT = /^[^"\\\p{Cc}]{1,200}$/u

export function splitPath(path: string): string[] {
  const segments = checkText(path, 'path').split('.', LIMITS.jsonDepth + 1)
  if (segments.includes('__proto__')) throw fieldError(path, 'reserved', 'is a reserved name')
  if (segments.length > LIMITS.jsonDepth || !segments.every((segment) => SEGMENT.test(segment))) {
    throw fieldError(path, 'path', 'is not a valid path')
  }
  return segments
}

export function checkInside(field: FieldSpec, inside: readonly string[], path: string): void {
  if (inside.length === 0 || field.kind === 'json') return
  if (field.kind === 'point' && ['lat', 'lon'].includes(inside.join('.'))) return
  throw fieldError(path, 'path', `does not exist in a field of kind ${field.kind}`)
}

/** True where the type of the value can differ from record to record. */
export function isInJson({ field, inside }: Operand): boolean {
  return field.kind === 'json' || inside.length > 0
}

/** True for a whole point or file, which has no one value to compare. */
export function isCompound({ field, inside }: Operand): boolean {
  return inside.length === 0 && (field.kind === 'point' || field.kind === 'file')
}
