import { z } from 'zod'
import { oidcProviders } from '../kernel/auth/oidc/settings.js'
import { webOrigin } from '../kernel/modules/declaration.js'
import { describeIssues } from '../kernel/zod-errors.js'
import { ldapProviders } from './ldap/providers.js'
import { OPTIONAL_MODULES } from './optional-modules.js'
import { fromText, pemFile } from './setting-shapes.js'

/** A key with nothing under it reads as `null` in YAML, and means its defaults. */
function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.preprocess((value) => value ?? {}, z.strictObject(shape))
}

const ADDRESS_RANGE = z.union([z.literal('loopback'), z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()])

const addressRange = z
  .string()
  .refine(
    (text) => ADDRESS_RANGE.safeParse(text).success,
    'must be an IP address, a range such as 10.0.0.0/24, or loopback',
  )

const proxy = addressRange.refine(
  (text) => !text.endsWith('/0'),
  'would let every caller forge its address',
)

/** Fastify also takes `true`, which believes every caller, and a count, which believes none. */
const proxies = z.preprocess(
  (value) => (value === null || value === false ? [] : value),
  z.array(proxy, 'must list the addresses of the proxies, such as [loopback] or [10.0.0.0/24]'),
)

const bearerToken = z
  .string()
  .min(32, 'must have at least 32 characters. Make one with: openssl rand -hex 32')
  .regex(/^[!-~]*$/, 'must be ASCII, with no spaces or line breaks')

const webAddress = z
  .string()
  .regex(/^https?:\/\/[^\s/@#?]+(\/[^\s#]*)?$/, 'must be a URL such as https://app.example.com')

const apiAddress = webAddress.regex(/^[^?]*$/, 'must have no query')

const bucket = z.strictObject({
  url: z
    .string()
    .regex(
      /^https?:\/\/[^\s/@#?]+(\/[\w.-]+)?\/?$/,
      "must be the bucket's URL, such as https://HOST/BUCKET",
    ),
  region: z.string().min(1).default('us-east-1'),
  accessKeyId: z.string().min(1),
  secretAccessKey: z.string().min(1),
  prefix: z
    .string()
    .regex(/^([\w-]+\/)*$/, 'must be folders, such as app/files/')
    .default(''),
})

const allowedHost = z
  .string()
  .toLowerCase()
  .regex(
    /^((\*\.)?[a-z\d-]+(\.[a-z\d-]+)*|\[[a-f\d:]+\])(:\d+)?$/,
    'must be a host such as cdn.example.com, *.example.com or example.com:8443',
  )

const SENDER = /^([^\s<>@]+@[^\s<>@]+|[^<>\r\n]*<[^\s<>@]+@[^\s<>@]+>)$/

const settingsShape = section({
  host: z.string().min(1).default('127.0.0.1'),
  port: fromText(z.int().min(0).max(65535)).default(4000),
  tls: section({ cert: pemFile.optional(), key: pemFile.optional() }).refine(
    ({ cert, key }) => (cert === undefined) === (key === undefined),
    'needs both cert and key',
  ),
  publicUrl: webAddress.optional(),
  trustProxy: proxies.default([]),
  database: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be a URL such as postgres://USER:PASSWORD@HOST/DATABASE')
    .optional(),
  postgres: section({ connections: fromText(z.int().min(3).max(1000)).default(21) }),
  modules: z
    .array(
      z.enum(
        OPTIONAL_MODULES,
        `is not an optional built-in module. There is: ${OPTIONAL_MODULES.join(', ')}`,
      ),
    )
    .nullish()
    .transform((names) => names ?? []),
  console: section({ enabled: fromText(z.boolean()).default(true) }),
  backups: section({
    folder: z.string().min(1).optional(),
    files: fromText(z.boolean()).default(true),
  }),
  files: section({
    folder: z.string().min(1).optional(),
    maxMegabytes: fromText(z.number().positive().max(50_000)).default(5000),
    quotaMegabytes: fromText(z.number().min(0).max(1e9)).optional(),
    s3: bucket.optional(),
  }).refine(({ folder, s3 }) => !(folder && s3), 'takes folder or s3, not both'),
  cors: section({ origins: z.array(webOrigin).default([]) }),
  outbound: section({ allow: z.array(addressRange).default([]) }),
  log: section({
    level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
    requests: fromText(z.boolean()).default(false),
  }),
  metrics: section({ token: bearerToken.optional() }),
  sessions: section({
    tokenMinutes: fromText(z.number().positive().max(525_600)).default(60),
    refreshDays: fromText(z.number().positive().max(3650)).default(90),
  }),
  signInAttempts: section({
    minutes: fromText(z.number().positive().max(1440)).default(15),
    perAddress: fromText(z.int().min(1)).default(100),
    perName: fromText(z.int().min(1)).default(100),
    perNameAndAddress: fromText(z.int().min(1)).default(10),
  }),
  oidc: z.preprocess((value) => value ?? {}, oidcProviders),
  ldap: z.preprocess((value) => value ?? {}, ldapProviders),
  jobs: section({
    concurrency: fromText(z.int().min(0).max(1000)).default(8),
    leaseSeconds: fromText(z.number().min(1).max(3600)).default(30),
  }),
  changeLog: section({ days: fromText(z.number().positive().max(36_500)).default(30) }),
  audit: section({ days: fromText(z.number().positive().max(36_500)).default(365) }),
  mail: section({
    host: z.string().min(1).optional(),
    port: fromText(z.int().min(1).max(65535)).optional(),
    tls: z.enum(['starttls', 'implicit', 'none']).default('starttls'),
    user: z.string().min(1).optional(),
    password: z.string().min(1).optional(),
    from: z.string().regex(SENDER, 'must be an address, or Name <address>').optional(),
    accountPage: webAddress.optional(),
  })
    .refine(
      ({ host, from }) => (host === undefined) === (from === undefined),
      'needs both host and from',
    )
    .refine(
      ({ user, password }) => (user === undefined) === (password === undefined),
      'needs both user and password, or neither',
    ),
  messaging: section({
    sendgridUrl: apiAddress.default('https://api.sendgrid.com'),
    sendgridEuUrl: apiAddress.default('https://api.eu.sendgrid.com'),
    twilioUrl: apiAddress.default('https://api.twilio.com'),
    keepDays: fromText(z.number().positive().max(36_500)).default(90),
  }),
  pdf: section({
    fonts: z.array(z.string().min(1)).default([]),
    hosts: z.array(allowedHost).default([]),
    timeoutSeconds: fromText(z.number().positive().max(600)).default(30),
    memoryMegabytes: fromText(z.int().min(200).max(16_384)).default(1024),
    concurrency: fromText(z.int().min(1).max(64)).default(2),
    engine: z.enum(['builtin', 'chromium']).default('builtin'),
    chromiumPath: z.string().min(1).optional(),
    chromiumSandbox: fromText(z.boolean()).default(true),
  }).refine(({ engine, chromiumPath }) => engine !== 'chromium' || chromiumPath !== undefined, {
    message: 'needs chromiumPath, such as /usr/bin/chromium, for the engine chromium',
  }),
  transactions: section({ deadlineSeconds: fromText(z.number().positive().max(3600)).default(10) }),
}).refine(({ mail, publicUrl }) => !mail.host || (publicUrl ?? mail.accountPage) !== undefined, {
  // A request's Host header is the caller's to choose, so links cannot be made from it.
  message: 'needs publicUrl, for the links in its messages',
  path: ['mail'],
})

export type Settings = z.output<typeof settingsShape>

/** What `outstation.yaml` may hold. */
export type SettingsInput = {
  [Key in Exclude<keyof Settings, 'oidc' | 'ldap' | 'files'>]?: Settings[Key] extends Record<
    string,
    unknown
  >
    ? Partial<Settings[Key]>
    : Settings[Key]
} & {
  oidc?: z.input<typeof oidcProviders>
  ldap?: Record<string, Record<string, unknown>>
  files?: Partial<Omit<Settings['files'], 's3'>> & { s3?: z.input<typeof bucket> }
}

export function parseSettings(input: unknown): Settings {
  const result = settingsShape.safeParse(input)
  if (!result.success) {
    throw new Error(describeIssues(result.error, 'the settings'), { cause: result.error })
  }
  return result.data
}
