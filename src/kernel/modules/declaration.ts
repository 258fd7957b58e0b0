import semver from 'semver'
import { z } from 'zod'
import { FRACTION_DIGITS } from '../../model/decimal.js'
import * as LIMITS from '../../model/limits.js'
import { type Audience, isSystemField } from '../../model/schema.js'
import { describeIssues } from '../zod-errors.js'
import { DECLARATION, type Declaration } from './define.js'

// The shape of a module, checked at load for authors who use JavaScript or skip the compiler.

export const HOOK_NAMES = [
  'beforeCreate',
  'afterCreate',
  'beforeUpdate',
  'afterUpdate',
  'beforeDelete',
  'afterDelete',
  'beforeLink',
  'afterLink',
  'beforeUnlink',
  'afterUnlink',
] as const
export type HookName = (typeof HOOK_NAMES)[number]

// Names become SQL names. A module's has no underscore, so `module_model` is never ambiguous.
export const moduleName = z
  .string()
  .regex(/^[a-z][a-zA-Z0-9-]{0,23}$/, 'must be a small letter and up to 23 letters, digits or -')
  .refine((name) => !['system', 'sqlite', 'pg'].includes(name), 'is reserved')

export function identifier(longest: number): z.ZodString {
  return z
    .string()
    .regex(/^[a-zA-Z]\w*$/, 'must be a letter followed by letters, digits or _')
    .max(longest)
    .refine((name) => !(name in Object.prototype), 'is reserved')
}

export const audience = z.custom<Audience>(
  (value) => typeof value === 'string' && /^(public|authenticated|role:.+)$/.test(value),
  "must be 'public', 'authenticated' or 'role:NAME'",
)
export const RECORD_OPERATION = /^(read|create|update|delete|share|\*|[\w-]+\/\w+)$/

const callable = z.custom<(...args: unknown[]) => unknown>(
  (value) => typeof value === 'function',
  'must be a function',
)
const schema = z.custom<z.ZodType>((value) => value instanceof z.ZodType, 'must be a Zod schema')
const flag = z.boolean().optional()
const named = { label: z.string().optional(), description: z.string().optional() }

const renamedFrom = identifier(50).optional()
const readable = { ...named, renamedFrom, readBy: z.array(audience).optional() }
const writable = { required: flag, writeBy: z.array(audience).optional() }
const common = {
  ...readable,
  ...writable,
  default: z.json().optional(),
  readOnly: flag,
  transient: flag,
}
const comparable = { ...common, unique: z.literal([true, false, 'server']).optional() }
const length = z.int().min(0).max(LIMITS.textLength).optional()
const numeric = { ...comparable, min: z.number().optional(), max: z.number().optional() }
const ranged = { ...comparable, min: z.string().optional(), max: z.string().optional() }
const reference = {
  to: z.string(),
  onDelete: z.enum(['restrict', 'setNull', 'cascade']).optional(),
}

const mediaRange = z
  .string()
  .regex(/^[a-z]+\/([a-z\d.+_-]+|\*)$/, 'must be a media type such as application/pdf or image/*')

function kind<Kind extends string, Shape extends z.ZodRawShape>(name: Kind, shape: Shape) {
  return z.strictObject({ kind: z.literal(name), ...shape })
}

const field = z.discriminatedUnion(
  'kind',
  [
    kind('text', {
      ...comparable,
      min: length,
      max: length,
      pattern: z.string().optional(),
      fold: flag,
    }),
    kind('integer', numeric),
    kind('number', numeric),
    kind('decimal', { ...ranged, scale: z.int().min(0).max(FRACTION_DIGITS).optional() }),
    kind('boolean', common),
    kind('date', ranged),
    kind('datetime', ranged),
    kind('choice', { ...comparable, choices: z.array(z.string()).min(1) }),
    kind('json', { ...common, translates: z.string().optional() }),
    kind('point', common),
    kind('ref', { ...comparable, ...reference, default: z.undefined().optional() }),
    kind('refs', { ...common, ...reference, default: z.array(z.string()).max(0).optional() }),
    kind('file', {
      ...readable,
      ...writable,
      readOnly: flag,
      maxBytes: z.int().min(1).optional(),
      accept: z.array(mediaRange).min(1).max(100).optional(),
      public: flag,
    }).refine(
      ({ readBy, public: isPublic }) => !(readBy && isPublic),
      'cannot have both readBy and public',
    ),
    kind('serial', readable),
    kind('secret', { ...named, renamedFrom, ...writable, min: length, max: length, hashed: flag }),
  ],
  'must be made with f.text(), f.integer() or another of f',
)

const fieldName = identifier(50).refine(
  (name) => !isSystemField(name),
  'is a field of every record',
)
const filter = z.record(z.string(), z.json()).optional()
const fieldLists = z.array(z.array(z.string()).min(1).max(16)).default([])

export const modelShape = z.strictObject({
  ...named,
  extends: z.string().optional(),
  dynamic: flag,
  fields: z
    .record(fieldName, field)
    .refine(
      (fields) => Object.keys(fields).length <= LIMITS.fieldsPerModel,
      `must be at most ${LIMITS.fieldsPerModel}`,
    ),
  indexes: fieldLists,
  unique: fieldLists,
  access: z
    .array(
      z.strictObject({
        to: audience,
        allow: z.array(
          z
            .string()
            .regex(
              RECORD_OPERATION,
              'must be read, create, update, delete, share, * or module/action',
            ),
        ),
        where: filter,
        check: filter,
      }),
    )
    .default([]),
  creatorAccess: z
    .union([z.literal(false), z.array(z.enum(['read', 'update', 'delete', 'share']))])
    .optional(),
  accessFollows: z.string().optional(),
  appendOnly: flag,
  conflicts: z.enum(['merge', 'lastWrite', 'reject']).optional(),
})

const gated = {
  ...named,
  access: z.union([audience.transform((one) => [one]), z.array(audience)]).default([]),
  scope: z.enum(['tenant', 'server']).default('tenant'),
  runAs: z.enum(['caller', 'owner']).default('caller'),
}

const action = z.strictObject({
  ...gated,
  input: schema.optional(),
  output: schema.optional(),
  category: z.string().optional(),
  handles: z.string().optional(),
  target: z.strictObject({ model: z.string(), input: z.string() }).optional(),
  transaction: z.boolean().default(true),
  run: callable,
})

const route = z.strictObject({
  ...gated,
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']).default('GET'),
  path: z
    .string()
    .max(200)
    .regex(/^(\/(:\w+|[\w.~-]+))*(\/\*?)?$/, 'must be a path such as /pages/:id or /files/*')
    .min(1),
  transaction: z.boolean().default(false),
  run: callable,
})

const socket = z.strictObject({
  ...gated,
  open: callable.optional(),
  message: callable.optional(),
  close: callable.optional(),
})

export const timeZone = z.string().refine((name) => {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: name })
  } catch {
    return false
  }
}, 'must be a time zone such as Europe/Berlin')

const job = z
  .strictObject({
    ...named,
    input: schema.optional(),
    cron: z.string().max(200).optional(),
    timeZone: timeZone.default('UTC'),
    everySeconds: z.number().min(1).max(31_622_400).optional(),
    onStart: flag,
    scope: z.enum(['tenant', 'server']).default('tenant'),
    attempts: z.int().min(1).max(1000).optional(),
    retrySeconds: z.number().min(0).max(3600).default(10),
    timeoutSeconds: z.number().positive().max(604_800).default(900),
    transaction: z.boolean().default(false),
    runAs: z.enum(['caller', 'owner']).default('caller'),
    run: callable,
  })
  .refine(
    ({ cron, everySeconds }) => !(cron && everySeconds),
    'takes cron or everySeconds, not both',
  )
  // While a job that recurs is being retried, its next occurrences are skipped.
  .transform((given) => {
    const recurs = given.cron ?? given.everySeconds
    return { ...given, attempts: given.attempts ?? (recurs ? 3 : 10) }
  })

const check = z.strictObject({ optional: z.boolean().default(false), run: callable })

const authenticator = z.strictObject({
  timeoutSeconds: z.number().positive().max(120).default(10),
  model: z.string().optional(),
  scope: z.enum(['tenant', 'server']).default('tenant'),
  run: callable,
})

export const modelName = identifier(36)
export const moduleVersion = z
  .string()
  .refine(
    (version) => version.length <= 100 && semver.valid(version) === version,
    'must be a version such as 1.0.0',
  )

export const usesShape = z
  .record(
    z.string(),
    z.string().refine((range) => semver.validRange(range), 'must be a range such as ^1'),
  )
  .default({})

export const webOrigin = z
  .string()
  .refine(
    (text) => text === '*' || /^[a-z][a-z0-9+.-]*:\/\/[^/\s*]+$/.test(text),
    'must be * or an origin such as https://app.example.com, with no path',
  )

export const corsShape = z.union(
  [z.literal(['*', 'none']), z.array(webOrigin).max(100)],
  "must be '*', 'none' or a list of origins such as https://app.example.com",
)

const consolePage = z.strictObject({
  label: z.string().min(1).max(100),
  script: z
    .string()
    .regex(/^([\w-][\w.-]*\/)*[\w-][\w.-]*\.m?js$/, 'must be a path such as console/map.js'),
  needs: z.string().max(200).optional(),
})

const declaration = z.strictObject({
  name: moduleName,
  version: moduleVersion,
  description: z.string().optional(),
  uses: usesShape,
  models: z.record(modelName, modelShape).default({}),
  settings: schema.optional(),
  events: z.record(identifier(64), schema).default({}),
  extensionPoints: z.record(identifier(64), z.strictObject(named)).default({}),
  logo: z.union([z.string(), z.instanceof(URL)]).optional(),
  cors: corsShape.optional(),
  pages: z.union([z.string(), z.instanceof(URL)]).optional(),
  consolePages: z.record(identifier(64), consolePage).default({}),
  hooks: z.array(z.record(z.string(), z.partialRecord(z.enum(HOOK_NAMES), callable.optional()))),
  actions: z.array(z.record(identifier(64), action)),
  jobs: z.array(z.record(identifier(64), job)),
  checks: z.array(z.record(identifier(64), check)),
  authenticators: z.array(z.record(identifier(64), authenticator)),
  routes: z.array(z.record(identifier(64), route)),
  sockets: z.array(z.record(identifier(64), socket)),
  services: z.array(callable),
  implement: z.array(z.record(z.string(), z.record(identifier(64), callable))),
  on: z.array(z.record(z.string(), callable)),
  observe: z.array(z.strictObject({ model: z.string(), field: z.string(), run: callable })),
  migrations: z.array(z.record(identifier(64), callable)),
})

export type DeclaredModule = z.output<typeof declaration>
export type DeclaredModel = z.output<typeof modelShape>
export type DeclaredAction = z.output<typeof action> & {
  /** Of a native one with `transaction: false`: it can also run inside its caller's. */
  joinsTransaction?: boolean
}
export type DeclaredRoute = z.output<typeof route>
export type DeclaredSocket = z.output<typeof socket>
export type DeclaredJob = z.output<typeof job>
export type DeclaredCheck = z.output<typeof check>
export type DeclaredAuthenticator = z.output<typeof authenticator>

/** What a module declares, with defaults filled in. Throws naming each option that is wrong. */
export function readDeclaration(module: unknown): DeclaredModule {
  const given = (module as { [DECLARATION]?: Declaration } | undefined)?.[DECLARATION]
  if (!given) throw new Error('its default export must be made with defineModule()')
  for (const step of Object.keys(given.steps)) {
    if (step in given.options)
      throw new Error(`${step} are added with defineModule({...}).${step}(...)`)
  }
  const result = declaration.safeParse({ ...given.options, ...given.steps })
  if (!result.success) throw new Error(describeIssues(result.error))
  return result.data
}
