import { z } from 'zod'
import { PARTS } from '../../modules/ldap/settings.js'
import { formatCount } from '../terminal.js'
import { commandFor, type LdapFlags, withProviders } from './session.js'

const IF_LOST = 'Some keys may have been reset. It is safe to run this again'

const counts = z.record(z.enum(PARTS), z.int())

export function resetKeysCommand(flags: LdapFlags): Promise<void> {
  return withProviders(flags, async (session, providers) => {
    const [provider, ...others] = providers
    if (provider === undefined || others.length > 0) {
      throw new Error(`Choose one with --provider: ${providers.join(', ')}`)
    }
    const request = { body: { provider }, ifLost: IF_LOST }
    const reset = await session.ask('/api/actions/ldap/resetKeys', request, counts)
    const summary = PARTS.map((part) => `${part}: ${formatCount(reset[part])}`).join(', ')
    console.log(`Reset the keys of ${provider} (${summary})`)
    console.log('The next sync or sign-in gives each record to the entry that has its name.')
    console.log(`To preview that: ${commandFor('sync', provider)} --dry-run`)
  })
}
