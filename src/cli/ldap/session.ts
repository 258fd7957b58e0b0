import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { type ConnectionFlags, findConnection } from '../module/connection.js'
import { type Session, withSession } from '../module/session.js'

export interface LdapFlags extends ConnectionFlags {
  provider?: string
}

const listing = z.object({ items: z.array(z.object({ key: z.string() })) })

/** Signs in. `providers` are the one that was asked for, or else the keys of all. */
export function withProviders<Result>(
  flags: LdapFlags,
  work: (session: Session, providers: string[]) => Promise<Result>,
): Promise<Result> {
  return withSession(findConnection('.', flags), async (session) => {
    // Asked even if one is named, to tell a module that is off from a misspelt name.
    const all = await listKeys(session)
    return work(session, flags.provider === undefined ? all : [flags.provider])
  })
}

async function listKeys(session: Session): Promise<string[]> {
  const { items } = await session
    .ask('/api/actions/ldap/listProviders', { body: {} }, listing)
    .catch((cause: unknown) => {
      if (!(cause instanceof OutstationError) || cause.code !== 'not_found') throw cause
      const advice = 'Add it to modules: in outstation.yaml, and restart the server'
      throw new Error(`${session.url} does not have the module ldap. ${advice}`, { cause })
    })
  if (items.length > 0) return items.map(({ key }) => key)
  throw new Error(`${session.url} has no provider. Add one under ldap: in outstation.yaml`)
}

/** The command that a reader can paste to go on with the same provider. */
export function commandFor(name: string, provider: string): string {
  const isPlain = /^[\w.-]+$/.test(provider)
  return `npx outstation ldap ${name} --provider ${isPlain ? provider : JSON.stringify(provider)}`
}
