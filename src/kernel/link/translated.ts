import { fieldError } from '../../model/errors.js'
import { isObject, type Json, type JsonObject, jsonEqual, own } from '../../model/json.js'
import { parseLanguage } from '../../model/language.js'
import type { FieldSpec } from '../../model/schema.js'
import { parseValue } from '../../model/values.js'
import type { LiveModel } from '../live.js'
import type { DeclaredModel, DeclaredModule } from '../modules/declaration.js'

// A `json` field with `translates` holds a text field's translations, by language. As a part of the
// record it is read, shared, synced and deleted with it, and so needs no access rules of its own.

const FIELD_RULES = ['readBy', 'writeBy', 'readOnly'] as const

/** Gives the field the rules of the text that it translates. */
export function resolveTranslations(field: FieldSpec, model: DeclaredModel): FieldSpec {
  const text = own(model.fields, field.translates as string)
  if (text?.kind !== 'text' || text.transient) {
    throw new Error('translates must name a stored text field that this model declares')
  }
  const stated = FIELD_RULES.find((rule) => field[rule] !== undefined)
  if (stated) throw new Error(`${stated} is that of ${field.translates}, so it cannot be set here`)
  return { ...field, readBy: text.readBy, writeBy: text.writeBy, readOnly: text.readOnly }
}

/** What validates the translations that a model itself declares. */
export function translationHooks({
  fields,
  parent,
}: LiveModel): DeclaredModule['hooks'][0][string][] {
  return Object.entries(fields).flatMap(([name, { translates }]) => {
    if (translates === undefined || parent?.fields[name]) return []
    const check = (...args: unknown[]): void => {
      const [record, { previous }] = args as [JsonObject, { previous?: JsonObject }]
      const [given = null, stored = null] = [record[name], previous?.[name]]
      if (given === null || jsonEqual(given, stored)) return
      record[name] = parseTranslations(given, stored, fields[translates] as FieldSpec, name)
    }
    return [{ beforeCreate: check, beforeUpdate: check }]
  })
}

/** Only what has changed is checked: tighter bounds hold for new values, as in any field. */
function parseTranslations(given: Json, stored: Json, text: FieldSpec, name: string): JsonObject {
  if (!isObject(given)) throw fieldError(name, 'type', 'must be an object of texts by language')
  const kept: JsonObject = {}
  const changed: JsonObject = {}
  for (const [spelling, value] of Object.entries(given)) {
    if (isObject(stored) && own(stored, spelling) === value) {
      kept[spelling] = value
      continue
    }
    const path = `${name}.${spelling}`
    const language = parseLanguage(spelling, path)
    if (Object.hasOwn(changed, language)) throw fieldError(path, 'language', `repeats ${language}`)
    changed[language] = value === null || value === '' ? null : parseValue(text, value, path)
  }
  const entries = Object.entries({ ...kept, ...changed })
  return Object.fromEntries(entries.filter(([, value]) => value !== null))
}
