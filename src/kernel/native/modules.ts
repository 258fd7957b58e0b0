import { z } from 'zod'
import { fieldError, OutstationError } from '../../model/errors.js'
import { newId } from '../../model/ids.js'
import type { Call } from '../call.js'
import {
  modelName,
  modelShape,
  moduleName,
  moduleVersion,
  usesShape,
} from '../modules/declaration.js'
import { labelOf, newestFirst } from '../modules/order.js'
import {
  changeUploads,
  checkNotAttached,
  findUpload,
  isNamed,
  type Named,
  tenantNamed,
  withUpload,
} from '../uploads/changes.js'
import type { Edited, Upload } from '../uploads/uploads.js'
import { nativeAction } from './define.js'

// Modules are code that runs with the server's rights, and their tables are every tenant's.
const FOR_OPERATORS = { scope: 'server', transaction: false } as const

const named = z.strictObject({ name: moduleName, version: moduleVersion })
const forced = named.extend({
  force: z.boolean().default(false).describe('Even if a tenant has no other version in its range.'),
})

const listed = z.object({
  name: z.string(),
  version: z.string(),
  origin: z.enum(['built-in', 'project', 'uploaded']),
  privateTo: z.string().nullable().describe('The name of the only tenant that has it.'),
  edit: z.string().nullable().describe('Names the last change of its models through the API.'),
  error: z.string().nullable().describe('Why it is not served.'),
})

export const MODULE_ACTIONS = {
  listModules: nativeAction({
    ...FOR_OPERATORS,
    description: 'Every version of every module of the server.',
    output: z.object({ items: z.array(listed) }),
    run: async (_input, call) => ({ items: await listModules(call) }),
  }),

  getModule: nativeAction({
    ...FOR_OPERATORS,
    description: 'The models of an uploaded module, as core/setModel takes them.',
    input: named,
    output: z.object({
      models: z.record(z.string(), z.unknown()),
      uses: z.record(z.string(), z.string()),
      edit: listed.shape.edit,
      hasArchive: z.boolean(),
    }),
    run(input, call) {
      const upload = findUpload(call.runtime.modules.uploads, input)
      const { models, uses } = declaredBy(call, upload)
      return { models, uses, edit: upload.edited?.id ?? null, hasArchive: upload.digest !== null }
    },
  }),

  createModule: nativeAction({
    ...FOR_OPERATORS,
    description: 'Makes a private module with no code, for core/setModel to fill.',
    input: z.strictObject({
      name: moduleName,
      version: moduleVersion.default('1.0.0'),
      uses: usesShape,
      from: moduleVersion
        .optional()
        .describe('A version with no code, whose models it starts with.'),
      tenant: z.string().max(100).optional().describe("Its tenant's name. Default: yours."),
    }),
    async run({ name, version, uses, ...rest }, call) {
      const tenant = rest.tenant ? await tenantNamed(call, rest.tenant) : call.principal.tenant
      await changeUploads(call, {
        plan(uploads) {
          if (uploads.some(isNamed({ name, version }))) {
            throw new OutstationError('taken', `${labelOf({ name, version })} exists already`)
          }
          const start = rest.from
            ? modelsToCopy(findUpload(uploads, { name, version: rest.from }))
            : undefined
          const edited = {
            id: newId(),
            models: start?.models ?? {},
            uses: { ...start?.uses, ...uses },
          }
          return [...uploads, { name, version, tenant, released: false, digest: null, edited }]
        },
      })
    },
  }),

  setModel: nativeAction({
    ...FOR_OPERATORS,
    description: 'Adds, replaces or removes a model of an uploaded module. Its records stay.',
    input: z.strictObject({
      module: moduleName,
      version: moduleVersion,
      name: modelName,
      model: modelShape.nullable().describe('The options of model(), each field with its kind.'),
      uses: usesShape.describe("Added to the module's."),
    }),
    run: ({ module, version, name, model, uses }, call) =>
      edit(call, { name: module, version }, (upload) => {
        const before = declaredBy(call, upload)
        const models = { ...before.models }
        if (model) models[name] = model
        else delete models[name]
        return { edited: { id: newId(), models, uses: { ...before.uses, ...uses } } }
      }),
  }),

  releaseModule: nativeAction({
    ...FOR_OPERATORS,
    description: 'Gives an uploaded module to every tenant.',
    input: named,
    run: (input, call) => edit(call, input, () => ({ released: true })),
  }),

  unreleaseModule: nativeAction({
    ...FOR_OPERATORS,
    description: 'Makes an uploaded module private to its tenant again. All records stay.',
    input: forced,
    run: (input, call) =>
      edit(call, input, async (upload) => {
        if (!input.force) await checkNotAttached(call, upload, upload.tenant)
        return { released: false }
      }),
  }),

  removeModule: nativeAction({
    ...FOR_OPERATORS,
    description: 'Removes one version of an uploaded module. Its records stay.',
    input: forced,
    run: (input, call) =>
      changeUploads(call, {
        async plan(uploads) {
          const upload = findUpload(uploads, input)
          if (!input.force) await checkNotAttached(call, upload)
          return uploads.filter((other) => other !== upload)
        },
      }),
  }),
}

function edit(
  call: Call,
  which: Named,
  changesTo: (upload: Upload) => Partial<Upload> | Promise<Partial<Upload>>,
): Promise<void> {
  return changeUploads(call, {
    async plan(uploads) {
      const upload = findUpload(uploads, which)
      return withUpload(uploads, { ...upload, ...(await changesTo(upload)) })
    },
  })
}

function modelsToCopy({ digest, edited }: Upload): Edited {
  if (edited && digest === null) return edited
  throw fieldError('from', 'has_code', 'has code, which a copy would lack. Push the new version')
}

function declaredBy({ runtime }: Call, upload: Upload): Omit<Edited, 'id'> {
  if (upload.edited) return upload.edited
  const isServed = runtime.modules.uploads.some(({ digest }) => digest === upload.digest)
  const module = runtime.library.modules.find(isNamed(upload))
  if (module && isServed) return module
  throw new OutstationError(
    'conflict',
    `${labelOf(upload)} is not being served. See: outstation module list`,
  )
}

async function listModules({ reader, runtime }: Call): Promise<z.output<typeof listed>[]> {
  const { library, modules } = runtime
  const isUploaded = (module: Named): boolean =>
    modules.uploads.some(isNamed(module)) && !modules.failures.has(module.name)
  const items: z.output<typeof listed>[] = library.modules
    .filter((module) => !isUploaded(module))
    .map(({ name, version, isBuiltIn }) => {
      const origin = isBuiltIn ? 'built-in' : 'project'
      return { name, version, origin, privateTo: null, edit: null, error: null }
    })
  for (const { name, version, tenant, released, edited } of modules.uploads) {
    const holder = released ? undefined : await reader.load(runtime.core.tenant, tenant)
    items.push({
      name,
      version,
      origin: 'uploaded',
      privateTo: (holder?.name as string | undefined) ?? null,
      edit: edited?.id ?? null,
      error: modules.failures.get(name) ?? null,
    })
  }
  return newestFirst(items).sort((a, b) => a.name.localeCompare(b.name, 'en'))
}
