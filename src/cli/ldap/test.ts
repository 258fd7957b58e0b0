import { testShape } from '../../modules/ldap/inspect.js'
import { asTable, withoutControls } from '../terminal.js'
import { commandFor, type LdapFlags, withProviders } from './session.js'

// A server that drops packets makes a test outlast the usual wait for an answer.
const IF_LOST = 'Nothing has changed. Try again'

export function testCommand(flags: LdapFlags): Promise<void> {
  return withProviders(flags, async (session, providers) => {
    for (const provider of providers) {
      const request = { body: { provider }, ifLost: IF_LOST }
      const outcome = await session.ask('/api/actions/ldap/testConnection', request, testShape)
      const rows = outcome.checks.map(({ ok, name, detail }) => [
        ok ? 'ok' : 'FAILED',
        name,
        detail,
      ])
      console.log(`Provider ${provider}\n${withoutControls(asTable(rows))}`)
      for (const warning of outcome.warnings) console.error(`warning: ${warning}`)
      if (outcome.ok) {
        console.log(`It works. To preview a sync: ${commandFor('sync', provider)} --dry-run`)
      } else {
        console.error(
          `error: ${provider} failed the test. Check the directory, or correct ldap: in outstation.yaml and restart the server`,
        )
        process.exitCode = 1
      }
    }
  })
}
