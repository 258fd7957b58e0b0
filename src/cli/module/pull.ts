import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs'
import { join, resolve } from 'node:path'
import { indexFileIn } from '../../kernel/modules/load.js'
import { labelOf } from '../../kernel/modules/order.js'
import { writeFiles } from '../../kernel/uploads/unpack.js'
import { createFiles } from '../init.js'
import { type ConnectionFlags, findConnection } from './connection.js'
import { type Fetched, fetchModule } from './fetch-module.js'
import { listFiles, readFiles } from './file-tree.js'
import { moduleIn } from './folder.js'
import { parseWanted } from './label.js'
import { isLeftOutOfModule } from './left-out.js'
import {
  importsModels,
  isAsGenerated,
  MODELS_FILE,
  modelsSource,
  stampOf,
  textOf,
} from './models-file.js'
import { indexSource, supportFiles } from './scaffold.js'
import { withSession } from './session.js'

export interface PullFlags extends ConnectionFlags {
  dir?: string
  force?: boolean
}

const EXPORTS_MODELS = /^export const models\b/m

export async function pullCommand(label: string | undefined, flags: PullFlags): Promise<void> {
  const named = label === undefined ? undefined : parseWanted(label)
  const folder = flags.dir ?? (named && !indexFileIn('.') ? named.name : '.')
  const own = moduleIn(folder)
  const wanted = named ?? (own && { name: own.name })
  if (!wanted)
    throw new Error('Name the module to pull, such as: npx outstation module pull crawler')
  if (own && own.name !== wanted.name) {
    throw new Error(`${resolve(folder)} holds ${own.name}. Name another folder with --dir`)
  }
  const isNew = !indexFileIn(folder)
  if (isNew) requireEmpty(folder)

  const connection = findConnection(folder, flags)
  const module = await withSession(connection, (session) =>
    fetchModule(session, wanted, own?.version),
  )
  if (isNew) await fillFolder(folder, module)
  // Read before anything of the user's is replaced, as it refuses some folders.
  const files = readFiles(listFiles(folder, isLeftOutOfModule).files)
  writeModels(folder, module, isNew || flags.force === true)
  reportOtherFiles(folder, files, module)
  console.log(`Pulled ${labelOf(module)} from ${connection.url} into ${resolve(folder)}`)
}

/** Hidden files do not count: a fresh repository has some, and so has a folder with connection settings. */
function requireEmpty(folder: string): void {
  if (!existsSync(folder) || readdirSync(folder).every((name) => name.startsWith('.'))) return
  throw new Error(
    `${resolve(folder)} is neither empty nor a module's folder. Name another with --dir`,
  )
}

async function fillFolder(folder: string, module: Fetched): Promise<void> {
  if (module.files.size === 0) {
    createFiles(folder, { 'index.ts': indexSource(module), ...supportFiles(module.name) })
    return
  }
  // An archive that another tool made must not bring Git hooks or connection settings along.
  const files = [...module.files].filter(([path]) => !path.startsWith('.'))
  mkdirSync(folder, { recursive: true })
  await writeFiles(folder, new Map(files))
}

function writeModels(folder: string, module: Fetched, mayReplace: boolean): void {
  const file = join(folder, MODELS_FILE)
  const archived = module.files.get(MODELS_FILE)
  const pushed = archived && textOf(archived)
  // Without an edit the pushed source is the truth, and it has its author's comments.
  const next = module.edit ? modelsSource(module, module.edit) : pushed
  const current = existsSync(file) ? textOf(readFileSync(file)) : undefined
  if (next === undefined || next === current) return

  if (current !== undefined) {
    // It has that edit already, and whatever its author has done since.
    if (stampOf(current).edit === module.edit && !mayReplace) return
    const isPushed = current === pushed && EXPORTS_MODELS.test(current)
    if (!isPushed && !isAsGenerated(current)) setAside(file, mayReplace)
  }
  writeFileSync(file, next)
  console.log(`Wrote ${file}`)
}

function setAside(file: string, isAllowed: boolean): void {
  if (!isAllowed) {
    throw new Error(
      `${file} has changes that pulling would lose, so nothing was written. ` +
        'Pull with --force, which keeps a copy, and then make them again in the new file',
    )
  }
  let copy = `${file}.bak`
  for (let number = 2; existsSync(copy); number++) copy = `${file}.${number}.bak`
  renameSync(file, copy)
  console.log(`Your ${MODELS_FILE} is kept as ${copy}`)
}

function reportOtherFiles(folder: string, files: Map<string, Buffer>, module: Fetched): void {
  const differing = [...module.files].filter(([path, pushed]) => {
    if (path === MODELS_FILE || isLeftOutOfModule(path)) return false
    const local = files.get(path)
    return !local || textOf(local) !== textOf(pushed)
  })
  if (differing.length > 0) {
    const paths = differing.map(([path]) => path).join(', ')
    console.log(`Left as they are here, though the server has them otherwise: ${paths}`)
  }
  if (module.edit && !importsModels(files)) {
    console.error(
      `warning: ${indexFileIn(folder)} does not use the pulled models, so a push will be refused. ` +
        "Add import { models, uses } from './models.js' to it, and give both to defineModule",
    )
  }
}
