import { readFileSync, statSync } from 'node:fs'
import { z } from 'zod'
import { labelOf } from '../../kernel/modules/order.js'
import { filesIn } from '../../kernel/uploads/unpack.js'
import { messageOf } from '../../model/errors.js'
import { checkArchiveSize, describePacked, type Packed, packFolder } from './archive.js'
import { type ConnectionFlags, findConnection } from './connection.js'
import { requireModule } from './folder.js'
import { pulledEdit } from './models-file.js'
import { withSession } from './session.js'
import { typeCheck } from './type-check.js'
import { warnIfOutdated } from './upgrade.js'

export interface PushFlags extends ConnectionFlags {
  release?: boolean
  tenant?: string
  force?: boolean
  slim?: boolean
  check: boolean
}

const pushed = z.object({ name: z.string(), version: z.string(), released: z.boolean() })

export async function pushCommand(source: string, flags: PushFlags): Promise<void> {
  const isFile = statSync(source, { throwIfNoEntry: false })?.isFile() ?? source.endsWith('.tgz')
  if (!isFile) requireModule(source)
  // Before the slow steps, so that a missing password is reported at once.
  const connection = findConnection(isFile ? '.' : source, flags)
  const packed = isFile ? await readPacked(source, flags) : await checkAndPack(source, flags)

  const { tenant, release, force } = flags
  const parameters = { tenant, release, force, pulled: pulledEdit(packed.files) }
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined) query.set(name, String(value))
  }
  const module = await withSession(connection, (session) =>
    session.ask(`/api/modules?${query}`, { body: packed.bytes, isChange: true }, pushed),
  )

  console.log(`Pushed ${labelOf(module)} to ${connection.url} (${describePacked(packed)})`)
  const releasing = `npx outstation module release ${labelOf(module)}`
  if (module.released) console.log('It is released to every tenant.')
  else console.log(`It is private to its tenant. Give it to all with: ${releasing}`)
}

function checkAndPack(folder: string, flags: PushFlags): Promise<Packed> {
  warnIfOutdated(folder)
  if (flags.check) typeCheck(folder, ', or pass --no-check')
  return packFolder(folder, flags)
}

async function readPacked(file: string, flags: PushFlags): Promise<Packed> {
  if (flags.slim)
    throw new Error(`${file} is packed already. Leave out --slim, or pack it with that`)
  try {
    checkArchiveSize(statSync(file).size)
    const bytes = readFileSync(file)
    return { bytes, files: await filesIn(bytes) }
  } catch (cause) {
    const advice = "Name a module's folder, or a file from: npx outstation module pack"
    throw new Error(`${file}: ${messageOf(cause)}\n${advice}`, { cause })
  }
}
