import { hash } from 'node:crypto'
import type { DeclaredModel, DeclaredModule } from '../../kernel/modules/declaration.js'
import { Call, print } from './print.js'

// The first line of models.ts says which edit it was written from. It is kept there so that it goes
// wherever the models go: into version control, into an archive, and away if a pull is reverted.

export const MODELS_FILE = 'models.ts'

const FORMAT = 1
const STAMP = /^\/\/ outstation-models format=(\d+)(?: edit=([\w-]+))?(?: sum=(\w+))?.*\n/m
const NOTICE = `// You can edit this file, but \`outstation module pull\` writes it anew, without your comments.
// Keep the line above, and put all other code in other files.`
const IMPORTS_MODELS = /\bfrom\s*['"]\.\/models(\.[jt]s)?['"]/

export type Declared = Pick<DeclaredModule, 'models' | 'uses'>

export function modelsSource({ models, uses }: Declared, edit: string | null): string {
  const calls = mapValues(models, modelCall)
  const hasFields = Object.values(models).some(({ fields }) => Object.keys(fields).length > 0)
  const imports = `import { ${hasFields ? 'f, model' : 'model'} } from 'outstation'`
  const parts = [
    Object.keys(models).length > 0 ? `${NOTICE}\n${imports}` : NOTICE,
    print('export const uses = ', uses),
    print('export const models = ', calls),
  ]
  const body = `${parts.join('\n\n')}\n`
  const origin = edit ? ` edit=${edit}` : ''
  return `// outstation-models format=${FORMAT}${origin} sum=${sumOf(body)}\n${body}`
}

function modelCall(model: DeclaredModel): Call {
  const options: Record<string, unknown> = { ...model, fields: mapValues(model.fields, fieldCall) }
  for (const list of ['indexes', 'unique', 'access'] as const) {
    if (model[list].length === 0) delete options[list]
  }
  return new Call('model', [options])
}

function fieldCall(field: DeclaredModel['fields'][string]): Call {
  const { kind, choices, to, ...options }: Record<string, unknown> = field
  // The API takes this for no default, and the compiler does not take it.
  if (options.default === null) delete options.default
  const values = [choices, to].filter((value) => value !== undefined)
  return new Call(`f.${kind}`, Object.keys(options).length > 0 ? [...values, options] : values)
}

function mapValues<Value>(values: Record<string, Value>, map: (value: Value) => Call): object {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, map(value)]))
}

/** Git and editors change line ends and byte-order marks by themselves. */
export function textOf(source: Buffer): string {
  return new TextDecoder().decode(source).replaceAll('\r\n', '\n')
}

/** Whether nobody has changed the file since a command wrote it. */
export function isAsGenerated(source: string): boolean {
  return stampOf(source).sum === sumOf(source.replace(STAMP, ''))
}

/** Whether a module's files take their models from models.ts. If not, a pull changes nothing. */
export function importsModels(files: ReadonlyMap<string, Buffer>): boolean {
  return [...files].some(
    ([path, source]) => /^[^/]+\.m?[jt]s$/.test(path) && IMPORTS_MODELS.test(source.toString()),
  )
}

/** The edit that a module's files were pulled from. */
export function pulledEdit(files: ReadonlyMap<string, Buffer>): string | undefined {
  const source = files.get(MODELS_FILE)
  return source && importsModels(files) ? stampOf(textOf(source)).edit : undefined
}

export function stampOf(source: string): { edit?: string; sum?: string } {
  const [, format, edit, sum] = STAMP.exec(source) ?? []
  if (format === undefined || Number(format) === FORMAT) return { edit, sum }
  throw new Error(`${MODELS_FILE} was written by a newer Outstation. Install that version`)
}

function sumOf(body: string): string {
  return hash('sha256', body, 'hex').slice(0, 16)
}
