import { type ConnectionFlags, findConnection } from './connection.js'
import { parseNamed } from './label.js'
import { withSession } from './session.js'

// The commands that change a version that the server has already.

type Flags = ConnectionFlags & { force?: boolean }

export async function releaseCommand(label: string, flags: Flags): Promise<void> {
  const url = await change('releaseModule', label, flags)
  console.log(`Released ${label} to every tenant of ${url}`)
}

export async function unreleaseCommand(label: string, flags: Flags): Promise<void> {
  const url = await change('unreleaseModule', label, flags)
  console.log(`${label} is private to its tenant on ${url}. All its records stay.`)
}

export async function removeCommand(label: string, flags: Flags): Promise<void> {
  const url = await change('removeModule', label, flags)
  console.log(`Removed ${label} from ${url}. All its records stay.`)
}

/** Resolves with the server's address. */
async function change(action: string, label: string, flags: Flags): Promise<string> {
  const body = { ...parseNamed(label), force: flags.force }
  const connection = findConnection('.', flags)
  await withSession(connection, (session) =>
    session.send(`/api/actions/core/${action}`, { body, isChange: true }),
  )
  return connection.url
}
