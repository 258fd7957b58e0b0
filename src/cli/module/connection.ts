import { existsSync, realpathSync, statSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { z } from 'zod'
import { readSettings } from '../settings/read.js'
import type { Environment } from '../settings/variables.js'
import { upwardsFrom } from './folder.js'

const CONNECTION_FILE = join('.outstation', 'connection.yaml')
const DEFAULT_URL = 'http://127.0.0.1:4000'
const DEFAULT_LOGIN = 'admin'
const STICKY_BIT = 0o1000

export interface ConnectionFlags {
  url?: string
  login?: string
  code?: string
}

export interface Connection {
  url: string
  /** The one to sign in to. */
  tenant?: string
  credentials: { token: string } | { login: string; password: string; code?: string }
}

const text = z.string('must be text. Put quotes around it')

const address = text
  .trim()
  .refine(
    (url) => /^https?:\/\/[^\s@?#]+$/i.test(url) && URL.canParse(url),
    'must be a URL such as https://example.com, with no login in it',
  )
  .transform((url) => new URL(url).href.replace(/\/+$/, ''))

const token = text.trim().regex(/^[!-~]+$/, 'must be the token of a session, with no spaces')

/** CI systems pass on a variable that is not set as an empty one, and YAML reads a bare key as null. */
function optional<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess(
    (value) => (value === '' ? undefined : (value ?? undefined)),
    schema.optional(),
  )
}

const layerShape = z.strictObject({
  version: optional(z.literal([1, '1'], 'must be 1. A later one needs a newer Outstation')),
  url: optional(address),
  tenant: optional(text),
  login: optional(text),
  password: optional(text),
  token: optional(token),
})

/** What one source of settings gives. */
type Layer = z.output<typeof layerShape>

/** Merges the options and the environment, the project's file and the home folder's, in that order. */
export function findConnection(
  folder: string,
  flags: ConnectionFlags,
  environment: Environment = process.env,
  homeFolder = homedir(),
): Connection {
  const read = (file: string): Layer => readSettings(file, layerShape.parse, {}, environment)
  const homeFile = join(homeFolder, CONNECTION_FILE)
  const projectFile = findProjectFile(folder, homeFile)
  const given = givenLayer(flags, environment)
  const project = projectFile ? read(projectFile) : {}
  const home = read(homeFile)

  const url = given.url ?? project.url ?? home.url ?? DEFAULT_URL
  // A project's file may come from anyone, so it cannot choose who gets the user's own password.
  const isChosenByProject = !given.url && project.url !== undefined
  const isHomeForIt = home.url ? home.url === url : !isChosenByProject
  const layers = isHomeForIt ? [given, project, home] : [given, project]

  const credentials = credentialsIn(layers, flags.code)
  if (credentials) return { url, tenant: firstOf(layers, 'tenant'), credentials }
  const isWithheld = !isHomeForIt && (home.password ?? home.token) !== undefined
  const advice = isWithheld
    ? `The one in ${homeFile} is sent only to a url that this file names too. Name it there, or set OUTSTATION_PASSWORD or OUTSTATION_TOKEN`
    : `Set OUTSTATION_PASSWORD or OUTSTATION_TOKEN, or put url and password or token in ${homeFile}`
  throw new Error(`There is no password or token for ${url}. ${advice}`)
}

function findProjectFile(folder: string, homeFile: string): string | undefined {
  for (const above of upwardsFrom(folder)) {
    const file = join(above, CONNECTION_FILE)
    if (!existsSync(file)) continue
    const isHome = existsSync(homeFile) && realpathSync(file) === realpathSync(homeFile)
    // Any user of the machine can put a file in a folder such as /tmp.
    const isShared = (statSync(above).mode & STICKY_BIT) !== 0
    return isHome || isShared ? undefined : file
  }
  return undefined
}

function givenLayer(flags: ConnectionFlags, environment: Environment): Layer {
  const { data, error } = layerShape.safeParse({
    url: flags.url ?? environment.OUTSTATION_URL,
    tenant: environment.OUTSTATION_TENANT,
    login: flags.login ?? environment.OUTSTATION_LOGIN,
    password: environment.OUTSTATION_PASSWORD,
    token: environment.OUTSTATION_TOKEN,
  })
  if (data) return data
  const problems = error.issues.map(({ path, message }) => {
    const key = String(path[0])
    const source = key === 'url' && flags.url ? '--url' : `OUTSTATION_${key.toUpperCase()}`
    return `${source} ${message}`
  })
  throw new Error(problems.join('\n'))
}

function credentialsIn(layers: Layer[], code?: string): Connection['credentials'] | undefined {
  const nearest = layers.find((layer) => layer.token ?? layer.password)
  if (nearest?.token) return { token: nearest.token }
  if (!nearest?.password) return undefined
  return { login: firstOf(layers, 'login') ?? DEFAULT_LOGIN, password: nearest.password, code }
}

function firstOf(layers: Layer[], key: 'login' | 'tenant'): string | undefined {
  return layers.find((layer) => layer[key] !== undefined)?.[key]
}
