import { moduleName, moduleVersion } from '../../kernel/modules/declaration.js'
import type { Named } from '../../kernel/uploads/changes.js'

export interface Wanted {
  name: string
  version?: string
}

export function checkName(name: string): void {
  const [issue] = moduleName.safeParse(name).error?.issues ?? []
  if (issue) throw new Error(`The name ${JSON.stringify(name)} ${issue.message}. Give another`)
}

/** Reads `NAME` or `NAME@VERSION`. */
export function parseWanted(label: string): Wanted {
  const [name = '', ...rest] = label.split('@')
  checkName(name)
  if (rest.length === 0) return { name }
  const version = rest.join('@')
  if (moduleVersion.safeParse(version).success) return { name, version }
  throw new Error(`Give a whole version after the @, such as ${name}@1.0.0`)
}

/** Reads `NAME@VERSION`. */
export function parseNamed(label: string): Named {
  const { name, version } = parseWanted(label)
  if (version) return { name, version }
  throw new Error(`Give the version too, such as ${name}@1.0.0. See: npx outstation module list`)
}
