import type { z } from 'zod'
import type { None } from '../../model/fields.js'
import type { ModuleTypes } from '../../model/types.js'
import type { Model } from './model-types.js'
import type { DeclaredBy, ExtensionPoint, Module, Schemas, Use } from './module-types.js'

export function use<Used extends ModuleTypes>(range: string): Use<Used> {
  return range as Use<Used>
}

export function extensionPoint<Implementation>(
  described: { label?: string; description?: string } = {},
): ExtensionPoint<Implementation> {
  return described as ExtensionPoint<Implementation>
}

interface ConsolePage {
  label: string
  /** A JavaScript module in `pages` whose default export draws the page. */
  script: string
  /** Only those who may run this operation are offered the page. Default: every member. */
  needs?: string
}

export interface ModuleOptions<Name, Declared, Uses, Settings, Points, Events> {
  name: Name
  version: string
  description?: string
  /** Version ranges of the modules that this one uses. `core` needs none. */
  uses?: Uses
  models?: Declared
  /** A schema for what each tenant sets in its `core/attachment`. */
  settings?: Settings
  /** What other modules can implement, each made with `extensionPoint`. */
  extensionPoints?: Points
  /** A schema for the payload of each event that it emits. */
  events?: Events
  /** A folder of static files to serve at `/apps/NAME/`, relative to the module's file. */
  pages?: string | URL
  /** Pages for the admin console, by the name that they have in its links. */
  consolePages?: Record<string, ConsolePage>
  /** An SVG or PNG file, relative to the module's file. */
  logo?: string | URL
  /** The web origins whose pages may call its routes. Default: the setting `cors.origins`. */
  cors?: '*' | 'none' | readonly string[]
}

/** Where a module keeps what it was given. Nothing is checked until a server loads it. */
export const DECLARATION = Symbol.for('outstation.declaration')

/** Steps that take a function of a builder, which exists only for the compiler. */
const BUILT_STEPS = ['actions', 'jobs'] as const
const PLAIN_STEPS = [
  'hooks',
  'services',
  'implement',
  'on',
  'observe',
  'routes',
  'sockets',
  'migrations',
  'authenticators',
  'checks',
] as const
type Step = (typeof BUILT_STEPS)[number] | (typeof PLAIN_STEPS)[number]

export interface Declaration {
  options: { name: string; version: string }
  /** What each call of each step has added. */
  steps: Record<Step, readonly unknown[]>
}

export function defineModule<
  const Name extends string,
  Declared extends Record<string, Model> = None,
  Uses extends Record<string, string> = None,
  Settings extends z.ZodType = z.ZodType<None>,
  Points extends Record<string, ExtensionPoint> = None,
  Events extends Schemas = None,
>(
  options: ModuleOptions<Name, Declared, Uses, Settings, Points, Events>,
): Module<DeclaredBy<Name, Declared, Uses, Settings, Points, Events>> {
  const steps = Object.fromEntries([...BUILT_STEPS, ...PLAIN_STEPS].map((step) => [step, []]))
  return toModule({ options, steps: steps as Record<Step, never[]> }) as never
}

function toModule(declaration: Declaration): object {
  const { options, steps } = declaration
  const add = (step: Step, added: unknown): object =>
    toModule({ options, steps: { ...steps, [step]: [...steps[step], added] } })
  type Define = (builder: (options: unknown) => unknown) => unknown

  const module: Record<PropertyKey, unknown> = {
    name: options.name,
    version: options.version,
    [DECLARATION]: declaration,
  }
  for (const step of PLAIN_STEPS) module[step] = (added: unknown) => add(step, added)
  for (const step of BUILT_STEPS)
    module[step] = (define: Define) =>
      add(
        step,
        define((given) => given),
      )
  return module
}
