import { z } from 'zod'
import { modelName, modelShape, usesShape } from '../../kernel/modules/declaration.js'
import { labelOf, newestFirst, satisfies } from '../../kernel/modules/order.js'
import type { Named } from '../../kernel/uploads/changes.js'
import { filesIn } from '../../kernel/uploads/unpack.js'
import type { Wanted } from './label.js'
import { listModules } from './list.js'
import type { Declared } from './models-file.js'
import type { Session } from './session.js'

export interface Fetched extends Named, Declared {
  /** Names the last change of its models through the API, unless a push has followed it. */
  edit: string | null
  /** What was pushed. Empty for a module that was made through the API. */
  files: Map<string, Buffer>
}

const described = z.object({
  models: z.record(modelName, modelShape),
  uses: usesShape,
  edit: z
    .string()
    .regex(/^[\w-]+$/)
    .nullable(),
  hasArchive: z.boolean(),
})

/** `own` is the version in the folder that it is for. */
export async function fetchModule(
  session: Session,
  wanted: Wanted,
  own?: string,
): Promise<Fetched> {
  const { name } = wanted
  const version = wanted.version ?? (await chooseVersion(session, name, own))
  const body = { name, version }
  const { hasArchive, ...module } = await session.ask(
    '/api/actions/core/getModule',
    { body },
    described,
  )
  const archive = `/api/modules/${name}/${version}/archive`
  const files = hasArchive ? await filesIn(await session.send(archive)) : new Map()
  return { name, version, ...module, files }
}

/** The newest, but none after the folder's: that is the one whose edits a push from it would drop. */
async function chooseVersion(session: Session, name: string, own?: string): Promise<string> {
  const chosen = newestFirst(await listModules(session)).find(
    (module) =>
      module.name === name &&
      module.origin === 'uploaded' &&
      (!own || satisfies(module, `<=${own}`)),
  )
  if (chosen) return chosen.version
  const label = own ? `${labelOf({ name, version: own })} or earlier` : name
  throw new Error(
    `No ${label} has been uploaded to ${session.url}. See: npx outstation module list`,
  )
}
