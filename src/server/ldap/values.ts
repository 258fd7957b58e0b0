import { z } from 'zod'
import { checkRule } from '../../kernel/jobs/occurrences.js'
import { fromText } from '../setting-shapes.js'

// The kinds of value under `ldap:`.

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 }
const SCOPES = ['base', 'one', 'sub'] as const
const HIGHEST_OF_FIELD = [59, 59, 23, 31, 12, 6]

export const flag = fromText(z.boolean('must be true or false'))

export const text = (longest = 2000) =>
  z.string('must be text. Put quotes around it').trim().min(1).max(longest)

/** YAML reads a password of digits as a number, which has lost its leading zeros. */
export const password = z.string('must be text. Put quotes around it').max(1024)

export const filter = text(10_000)

export const url = text()
  .regex(
    /^ldaps?:\/\/([a-z\d_.-]+|\[[a-f\d:]+\])(:\d{1,5})?\/?$/i,
    'must be a URL such as ldaps://ldap.example.com or ldap://10.0.0.5:389',
  )
  .refine((given) => URL.canParse(given), 'has no valid host and port')

export const host = text(300)
  .toLowerCase()
  .regex(/^[a-z\d_.:-]+$/, 'must be a host, or host:port')

export const scope = fromText(
  z.literal([0, 1, 2], 'must be 0 (the base itself), 1 (one level) or 2 (the subtree)'),
).transform((level) => SCOPES[level])

export const attributes = text(500)
  .regex(
    /^[a-z][\w-]*(;[\w-]+)*(\s*,\s*[a-z][\w-]*(;[\w-]+)*)*$/i,
    'must be an attribute, or several with commas between them',
  )
  .transform((names) => names.split(/\s*,\s*/))

export const model = text(100).regex(/^[\w-]+\/\w+$/, 'must be module/model')

const INTERVAL = 'must be a time such as 30m, 24h or 7d'

/** In seconds. */
export const interval = z
  .string(INTERVAL)
  .toLowerCase()
  .regex(/^\s*\d{1,9}\s*[smhd]\s*$/, INTERVAL)
  .transform((given) => Number.parseInt(given, 10) * SECONDS[given.trim().at(-1) as 's'])
  .refine((seconds) => seconds >= 30 * SECONDS.m, 'must be at least 30m')
  .refine((seconds) => seconds <= 366 * SECONDS.d, 'must be at most 366d')

export const schedule = text(200)
  .transform(withExplicitRanges)
  .refine(
    isCron,
    'must be six cron fields with seconds first, such as 0 0 3 * * *, or @hourly, @daily or @weekly',
  )

/** Spring's `0/15` is `0-59/15`. */
function withExplicitRanges(cron: string): string {
  const explicit = (field: string, index: number): string =>
    field.replace(/(?<=^|,)(\d+)\//g, `$1-${HIGHEST_OF_FIELD[index]}/`)
  return cron.split(/\s+/).map(explicit).join(' ')
}

function isCron(cron: string): boolean {
  if (!cron.startsWith('@') && cron.split(' ').length !== 6) return false
  try {
    checkRule({ cron, timeZone: 'UTC' })
    return true
  } catch {
    return false
  }
}

const ROUTE = /^([^=()]+?)\s*=\s*(\S.*)$/s

export const routes = z
  .array(
    filter.regex(ROUTE, 'must be TENANT=FILTER or TENANT=dn=PATTERN').transform((given) => {
      const [, tenant = '', test = ''] = ROUTE.exec(given) ?? []
      return { tenant, test }
    }),
    'must be a list',
  )
  .max(1000)

const GROUP_ROLES = 'must be JSON such as {"Group": ["Role", "%o Other role"]}'

export const groupRoles = z.preprocess(
  (given) => (typeof given === 'string' ? parseJson(given) : given),
  z.record(z.string(), z.array(text(200), GROUP_ROLES).max(100), GROUP_ROLES),
)

function parseJson(given: string): unknown {
  try {
    return JSON.parse(given)
  } catch {
    return given
  }
}
