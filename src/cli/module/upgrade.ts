import { existsSync, writeFileSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import semver from 'semver'
import { satisfies } from '../../kernel/modules/order.js'
import { createFiles } from '../init.js'
import { INSTALLED } from '../installed.js'
import { commandFor } from '../project.js'
import { readSettingsText } from '../settings/text.js'
import { MANIFEST_FILE, moduleIn, readManifest, requireModule } from './folder.js'
import { CURRENT_RANGE, supportFiles } from './scaffold.js'
import { typeCheck } from './type-check.js'

/** Changes no code. The folder is marked as current only once its code compiles. */
export function upgradeCommand(folder: string): void {
  requireModule(folder)
  const range = declaredRange(folder)
  if (range && semver.ltr(INSTALLED.version, range)) {
    throw new Error(`${mismatch(range)}. Install a newer Outstation`)
  }
  typeCheck(folder, ', and upgrade again')

  const files = Object.entries(supportFiles(moduleIn(folder)?.name ?? basename(resolve(folder))))
  createFiles(folder, Object.fromEntries(files.filter(([name]) => !existsSync(join(folder, name)))))
  if (declaredRange(folder) !== CURRENT_RANGE) declareCurrentRange(join(folder, MANIFEST_FILE))
  console.log(`The module is up to date with Outstation ${INSTALLED.version}.`)
}

export function warnIfOutdated(folder: string): void {
  const range = declaredRange(folder)
  if (!range || satisfies(INSTALLED, range)) return
  console.error(`warning: ${mismatch(range)}. See: ${commandFor('module upgrade', folder)}`)
}

function declaredRange(folder: string): string | undefined {
  const range = readManifest(folder).engines?.outstation
  return range && semver.validRange(range) ? range : undefined
}

function mismatch(range: string): string {
  return `The module is for Outstation ${range}, and this is ${INSTALLED.version}`
}

/** Keeps the order of the file's keys, and its indentation. */
function declareCurrentRange(file: string): void {
  const text = readSettingsText(file) || '{}'
  const manifest: { engines?: object } = JSON.parse(text)
  manifest.engines = { ...manifest.engines, outstation: CURRENT_RANGE }
  const indent = /^[ \t]+/m.exec(text)?.[0] ?? 2
  writeFileSync(file, `${JSON.stringify(manifest, null, indent)}\n`)
  console.log(`Set engines.outstation to ${CURRENT_RANGE} in ${file}`)
}
