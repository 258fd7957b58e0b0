import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { messageOf } from '../model/errors.js'
import { commandFor } from './project.js'
import { STARTER_FILES } from './starter.js'

const IGNORES_DATA = /^\/?data\/?\s*$/m

export function init(project: string): void {
  createFiles(project, STARTER_FILES)
  const gitIgnore = join(project, '.gitignore')
  if (!IGNORES_DATA.test(readFileSync(gitIgnore, 'utf8'))) {
    console.log(`\nAdd /data/ to ${gitIgnore}: that folder will hold the database and its key.`)
  }
  console.log(`\nNext, start the server:\n\n  ${commandFor('serve', project)} --watch`)
}

/** Writes those that do not exist, and says what it did with each. */
export function createFiles(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    const file = join(folder, name)
    console.log(createFile(file, text) ? `Created ${file}` : `Kept ${file}, which already exists`)
  }
}

/** Returns false, and changes nothing, if the file exists. */
function createFile(file: string, text: string): boolean {
  try {
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, text, { flag: 'wx' })
    return true
  } catch (cause) {
    const { code, syscall } = cause as NodeJS.ErrnoException
    if (code === 'EEXIST' && syscall === 'open') return false
    const advice = 'Name a folder that you can write to'
    throw new Error(`Cannot create ${file}: ${messageOf(cause)}. ${advice}`, { cause })
  }
}
