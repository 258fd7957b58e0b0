import semver from 'semver'
import type { DeclaredModule } from './declaration.js'

export interface LoadedModule extends DeclaredModule {
  /** Where it came from, for messages. */
  source: string
  /** The absolute path of its static pages. */
  pagesFolder?: string
  /** The absolute path of its logo. */
  logoFile?: string
  isBuiltIn: boolean
  /** The id of the only tenant that has it, until it is released. */
  privateTo?: string
}

interface Versioned {
  name: string
  version: string
}

export function labelOf({ name, version }: Versioned): string {
  return `${name}@${version}`
}

export function satisfies({ version }: { version: string }, range: string): boolean {
  return semver.satisfies(version, range, { includePrerelease: true })
}

export function newestFirst<Module extends Versioned>(modules: readonly Module[]): Module[] {
  return modules.toSorted((a, b) => semver.rcompare(a.version, b.version))
}

export function checkVersionsDistinct(modules: readonly LoadedModule[]): void {
  const seen = new Map<string, LoadedModule>()
  for (const module of modules) {
    const other = seen.get(labelOf(module))
    if (other && !other.isBuiltIn) {
      throw new Error(`${module.source}: ${labelOf(module)} is already loaded from ${other.source}`)
    }
    const builtIn = modules.find(({ name, isBuiltIn }) => isBuiltIn && name === module.name)
    if (builtIn && builtIn !== module) {
      throw new Error(
        `${module.source}: the name ${module.name} is already used by ${builtIn.source}`,
      )
    }
    seen.set(labelOf(module), module)
  }
}

/**
 * Gives each module the newest version in range of each one that it uses, and puts it after those.
 * Throws for a missing one, a wrong version or a cycle.
 */
export function resolveUses(modules: readonly LoadedModule[]): Map<LoadedModule, LoadedModule[]> {
  const candidates = newestFirst(modules)
  const resolved = new Map<LoadedModule, LoadedModule[]>()

  const visit = (module: LoadedModule, users: readonly string[]): void => {
    const chain = [...users, module.name]
    if (users.includes(module.name)) {
      throw new Error(`${module.source}: modules use each other in a cycle: ${chain.join(' -> ')}`)
    }
    if (resolved.has(module)) return
    const used = Object.entries(module.uses).map(([name, range]) => {
      const versions = candidates.filter((other) => other.name === name)
      const found = versions.find((other) => satisfies(other, range))
      if (found) return found
      const others = versions.map(({ source, version }) => `${source} is version ${version}`)
      const reason = others.join(' and ') || 'there is no such module'
      throw new Error(`${module.source}: ${module.name} uses ${name}@${range}, but ${reason}`)
    })
    for (const other of used) visit(other, chain)
    resolved.set(module, used)
  }
  for (const module of modules) visit(module, [])
  return resolved
}
