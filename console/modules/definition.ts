import type { UseQueryResult } from '@tanstack/react-query'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Registry } from '../api/registry'
import type { JsonObject } from '../api/types'
import { isSame } from '../forms/paths'
import type { Version } from './versions'

/** The options of `model()`, as `core/setModel` takes them. Those not named here pass through. */
export interface ModelDefinition {
  fields: Record<string, JsonObject>
  access?: JsonObject[]
  indexes?: string[][]
  unique?: string[][]
  extends?: string
  description?: string
}

export interface ModuleDefinition {
  models: Record<string, ModelDefinition>
  uses: Record<string, string>
  hasArchive: boolean
}

export interface Editor {
  /** Has no data for a version that is defined in the project's code, or for someone who is no operator. */
  query: UseQueryResult<ModuleDefinition>
  /** `null` removes the model. Refuses if it is no longer as it is shown. */
  save(name: string, model: ModelDefinition | null): Promise<void>
}

export function useDefinition({ name: module, version, origin }: Version): Editor {
  const { server, registry } = useWorkspace()
  const which = { name: module, version }
  const isWanted = origin?.origin === 'uploaded' && origin.error === null
  const query = useAnswer<ModuleDefinition>('core/getModule', which, { isWanted })

  async function save(name: string, model: ModelDefinition | null): Promise<void> {
    const current = await server.call<ModuleDefinition>('core/getModule', which)
    if (!isSame(current.models[name], query.data?.models[name])) {
      void query.refetch()
      throw new Error(
        'Someone has changed this model meanwhile. Close this, look at it, and try again.',
      )
    }
    const uses = model
      ? dependenciesOf(registry, model, [module, ...Object.keys(current.uses)])
      : {}
    await server.call('core/setModel', { module, version, name, model, uses })
  }
  return { query, save }
}

/** A reference to another module's model makes that module a dependency, in its current major version. */
function dependenciesOf(
  { modules }: Registry,
  model: ModelDefinition,
  known: string[],
): Record<string, string> {
  const targets = [model.extends, ...Object.values(model.fields).map(({ to }) => to)]
  const needed = modules.filter(
    ({ name, isDefault }) =>
      isDefault &&
      name !== 'core' &&
      !known.includes(name) &&
      targets.some((target) => String(target).startsWith(`${name}/`)),
  )
  return Object.fromEntries(needed.map(({ name, version }) => [name, `^${version}`]))
}

export function definitionPath({ name, version }: Version, model: string): string {
  return `/modules/${name}/models/${model}?version=${encodeURIComponent(version)}`
}
