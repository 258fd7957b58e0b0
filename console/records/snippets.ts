// Code that works as it is copied, by title. It shows only what this user may do.
import type { Model } from '../api/model'
import type { Json, JsonObject } from '../api/types'
import type { Field, Kind } from '../forms/fields'

type Snippets = Record<string, string>

const EXAMPLES: Partial<Record<Kind, Json>> = {
  integer: 1,
  number: 1,
  decimal: '1',
  boolean: true,
  date: '2030-01-31',
  datetime: '2030-01-31T09:00:00Z',
  json: {},
  point: { lat: 58.21, lon: -6.39 },
  refs: [],
  file: { id: 'the id of an upload' },
}

/** One word to a POSIX shell, whatever it holds. */
export function shellQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`
}

export function clientSnippets(model: Model, tenant: string): Snippets {
  const name = JSON.stringify(model.name)
  const writes = [
    `const { id } = await records.create(${JSON.stringify(sampleRecord(model))})`,
    model.may('update') && `await records.update(id, ${JSON.stringify(sampleChange(model))})`,
    model.may('delete') && 'await records.delete(id)',
  ]
  return {
    Connect: lines(
      'import { connect, indexedDbStore } from "outstation/client"',
      '',
      'const app = await connect({',
      `  url: ${JSON.stringify(location.origin)},`,
      '  store: indexedDbStore("my-app"),',
      `  sync: { ${name}: {} },`,
      '})',
      `await app.login({ login: "LOGIN", password: "PASSWORD", tenant: ${JSON.stringify(tenant)} })`,
      `const records = app.model(${name})`,
    ),
    'Follow a list': lines(
      'records',
      '  .live({ sort: ["-updatedAt"], limit: 50 })',
      '  .subscribe((rows) => console.log(rows))',
    ),
    ...(model.may('create') && {
      Write: lines(
        '// These work offline too, and are sent once the server is in reach.',
        ...writes,
      ),
    }),
  }
}

export function curlSnippets(model: Model, tenant: string): Snippets {
  const address = (path: string): string => shellQuoted(location.origin + path)
  const json = (body: JsonObject): string =>
    `-H 'content-type: application/json' -d ${shellQuoted(JSON.stringify(body))}`
  const caller = `-H "authorization: Bearer $TOKEN" -H ${shellQuoted(`x-tenant: ${encodeURIComponent(tenant)}`)}`
  const curl = (...parts: string[]): string => `curl -s ${parts.join(' \\\n  ')}`
  const all = `/api/data/${model.name}`
  const one = `${address(`${all}/`)}"$ID"`
  const credentials = { login: 'LOGIN', password: 'PASSWORD', tenant }
  return {
    'Sign in, for the token': curl(address('/api/auth/login'), json(credentials)),
    List: curl(address(`${all}?sort=-id&limit=50&count=true`), caller),
    ...(model.may('create') && { Create: curl(address(all), caller, json(sampleRecord(model))) }),
    Get: curl(one, caller),
    ...(model.may('update') && {
      Update: curl(`-X PATCH ${one}`, caller, json(sampleChange(model))),
    }),
    ...(model.may('delete') && { Delete: curl(`-X DELETE ${one}`, caller) }),
  }
}

function lines(...all: (string | false)[]): string {
  return all.filter((line) => line !== false).join('\n')
}

function sampleRecord(model: Model): JsonObject {
  const required = model.settableFields('create').filter(({ isRequired }) => isRequired)
  return required.length > 0 ? sampleOf(required) : sampleChange(model)
}

/** A reference or a file would need an id that exists, and a secret cannot be set offline. */
function sampleChange(model: Model): JsonObject {
  const fields = model.settableFields(model.may('update') ? 'update' : 'create')
  return sampleOf(
    fields.filter(({ kind }) => !['ref', 'file', 'secret'].includes(kind)).slice(0, 1),
  )
}

function sampleOf(fields: Field[]): JsonObject {
  const exampleOf = ({ kind, choices: [choice] = [], references }: Field): Json => {
    if (kind === 'ref') return `an id of ${references}`
    return typeof choice === 'string' ? choice : (EXAMPLES[kind] ?? 'Example')
  }
  return Object.fromEntries(fields.map((field) => [field.name, exampleOf(field)]))
}
