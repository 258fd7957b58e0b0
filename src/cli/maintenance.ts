import { join, resolve } from 'node:path'
import { backUp } from '../server/backup/back-up.js'
import { restore } from '../server/backup/restore.js'
import { type DataPlace, describeDatabase } from '../server/existing-database.js'
import { resetPassword } from '../server/reset-password.js'
import { commandFor, DATA_FOLDER, requireProject, SETTINGS_FILE } from './project.js'
import { loadSettings } from './settings/load.js'

// The commands that work on a project's data without serving it.

interface DatabaseFlags {
  database?: string
}

export async function backupCommand(
  folder: string,
  flags: DatabaseFlags & { to: string },
): Promise<void> {
  const place = dataPlaceOf(folder, flags)
  const { records, files, lost } = await backUp(place, flags.to)
  if (lost > 0) console.error(`warning: files that the storage lacks are left out (${lost} in all)`)
  const andFiles = files > 0 ? ` and ${files} files` : ''
  console.log(
    `Backed up ${records} records${andFiles} from ${describeDatabase(place)} to ${flags.to}`,
  )
  console.log('The file holds the secret key and is not encrypted. Keep it as safe as the server.')
}

export async function restoreCommand(
  folder: string,
  flags: DatabaseFlags & { from: string },
): Promise<void> {
  const place = dataPlaceOf(folder, flags)
  const onSetAside = (path: string): void => console.log(`The old data is kept in ${path}`)
  const { createdAt, records, cleared } = await restore({ ...place, onSetAside }, flags.from)
  for (const { field, count } of cleared) {
    console.error(`warning: cleared ${field} where it pointed to no record (${count} in all)`)
  }
  console.log(`Restored ${records} records of ${createdAt} into ${describeDatabase(place)}`)
  const serve = commandFor('serve', folder) + (flags.database ? ' --database URL' : '')
  console.log(`Everyone has to sign in again. Next, start the server: ${serve}`)
}

export async function resetPasswordCommand(
  folder: string,
  flags: DatabaseFlags & { login: string; tenant?: string },
): Promise<void> {
  const given = process.env.OUTSTATION_ADMIN_PASSWORD || undefined
  const reset = { login: flags.login, tenant: flags.tenant, password: given }
  const account = await resetPassword(dataPlaceOf(folder, flags), reset)
  const user = `${account.login} of the tenant ${account.tenant}`
  console.log(`Reset the password of ${user}, and ended their sessions.`)
  if (account.wasDisabled) console.log('The account was disabled, and is enabled again.')
  if (given) console.log('The new password is the one in OUTSTATION_ADMIN_PASSWORD.')
  else console.log(`The new password is shown only this once: ${account.password}`)
}

/** The same database as `serve` would use. */
function dataPlaceOf(folder: string, { database }: DatabaseFlags): DataPlace {
  requireProject(folder)
  return {
    project: folder,
    dataFolder: resolve(folder, DATA_FOLDER),
    settings: loadSettings(join(folder, SETTINGS_FILE), { database: database || undefined }),
  }
}
