import { hasFullControl } from '../../access/gate.js'
import type { Call } from '../call.js'
import type { LiveModule } from '../live.js'
import { qualify } from '../modules/names.js'
import type { JsonSchema } from './json-schema.js'
import { isOffered, requireSignedIn } from './operations.js'
import { schemaFromZod } from './zod-schema.js'

export interface ModuleDescription {
  name: string
  version: string
  description: string | null
  /** Whether it is the version that the tenant's callers get when they name none. */
  isDefault: boolean
  /** Whether callers can name it. */
  isAttached: boolean
  isPrivate: boolean
  /** The version that it has of each module that it uses. */
  uses: Record<string, string>
  settings: JsonSchema | null
  logo: string | null
  /** Those that the caller is offered. `script` is an address on this server. */
  consolePages: { name: string; label: string; script: string }[]
}

/** The versions that the caller can name. Administrators also see those that they could attach. */
export function describeModules(call: Call): ModuleDescription[] {
  requireSignedIn(call)
  const { catalog } = call.runtime
  const isAttached = (module: LiveModule): boolean =>
    catalog.versionsOf(module.name).includes(module)
  const shown = [...catalog.linked.values()]
    .flat()
    .filter((module) => isAttached(module) || hasFullControl(call.principal, '*'))
  return shown.map((module) => {
    const { name, version, description, privateTo, uses, settings, logoFile } = module.declared
    const used = Object.keys(uses).map((other) => [other, module.reachable.get(other)?.version])
    return {
      name,
      version,
      description: description ?? null,
      isDefault: catalog.modules.get(name) === module,
      isAttached: isAttached(module),
      isPrivate: privateTo !== undefined,
      uses: Object.fromEntries(used),
      settings: settings ? schemaFromZod(settings, 'input') : null,
      logo: logoFile ? `/api/modules/${name}/${version}/logo` : null,
      consolePages: consolePagesOf(call, module),
    }
  })
}

/** A browser loads a script without a token, so a private version, which is not public, has none. */
function consolePagesOf(
  { principal, runtime }: Call,
  { name: module, version, declared }: LiveModule,
): ModuleDescription['consolePages'] {
  if (declared.privateTo !== undefined) return []
  const mayUse = (needs: string): boolean => {
    const operation = runtime.catalog.operations.get(qualify(module, needs))
    return operation !== undefined && isOffered(principal, operation)
  }
  return Object.entries(declared.consolePages)
    .filter(([, { needs }]) => needs === undefined || mayUse(needs))
    .map(([name, { label, script }]) => {
      return { name, label, script: `/console/module-files/${module}/${version}/${script}` }
    })
}
