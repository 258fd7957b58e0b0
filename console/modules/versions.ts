import type { UseQueryResult } from '@tanstack/react-query'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Items, ModuleVersion } from '../api/types'

/** What operators know of a version. */
export interface Origin {
  name: string
  version: string
  origin: 'built-in' | 'project' | 'uploaded'
  privateTo: string | null
  error: string | null
}

export interface Version {
  name: string
  version: string
  /** Absent if this tenant cannot have it: it is another's, or does not load. */
  here?: ModuleVersion
  origin?: Origin
}

export function useOrigins(): UseQueryResult<Items<Origin>> {
  return useAnswer('core/listModules')
}

/** Every version that the user knows of, each module's newest first. `undefined` until that is known. */
export function useVersions(): Version[] | undefined {
  const { modules } = useWorkspace().registry
  const { data, isLoading } = useOrigins()
  const origins = data?.items ?? []
  const all = [...origins, ...modules.filter((module) => !origins.some(isSame(module)))]
  if (isLoading) return undefined
  return all.map(({ name, version }) => {
    const named = isSame({ name, version })
    return { name, version, here: modules.find(named), origin: origins.find(named) }
  })
}

type Named = Pick<Version, 'name' | 'version'>

function isSame(a: Named): (b: Named) => boolean {
  return (b) => a.name === b.name && a.version === b.version
}

/** The one that the tenant's callers get, or else the newest. */
export function leadingVersion(versions: Version[]): Version | undefined {
  return versions.find(({ here }) => here?.isDefault) ?? versions[0]
}
