import { writeFileSync } from 'node:fs'
import { basename, resolve } from 'node:path'
import { messageOf } from '../../model/errors.js'
import { commandFor } from '../project.js'
import { describePacked, packFolder } from './archive.js'
import { moduleIn, requireModule } from './folder.js'

export async function packCommand(
  folder: string,
  flags: { to?: string; slim?: boolean },
): Promise<void> {
  requireModule(folder)
  const module = moduleIn(folder)
  const stem = module ? `${module.name}-${module.version}` : basename(resolve(folder))
  const file = flags.to ?? `${stem}.tgz`
  // By this ending the next archive leaves it out, and a slip cannot overwrite a source file.
  if (!file.endsWith('.tgz')) throw new Error('Give --to the name of a file that ends in .tgz')

  const packed = await packFolder(folder, flags)
  try {
    writeFileSync(file, packed.bytes)
  } catch (cause) {
    throw new Error(`Cannot write ${file}: ${messageOf(cause)}. Name another with --to`, { cause })
  }
  console.log(`Packed ${file} (${describePacked(packed)})`)
  console.log(`Upload it with: ${commandFor('module push', file)}`)
}
