import type { Command } from 'commander'
import { ONLY_OPERATORS, withConnection } from '../module/connection-options.js'

const EACH_PROVIDER = 'its key under ldap:, or its name (default: each in turn)'

/** Each command's code is imported late, so that `--help` does not wait for it. */
export function addLdapCommands(program: Command): void {
  const ldap = program.command('ldap').description("test and sync a running server's directories")
  const connected = (name: string): Command =>
    withConnection(ldap.command(name), 'this folder').addHelpText('after', ONLY_OPERATORS)

  connected('test')
    .description("try a provider's servers and searches, and change nothing")
    .option('--provider <name>', EACH_PROVIDER)
    .action(async (flags) => (await import('./test.js')).testCommand(flags))

  connected('sync')
    .description('sync users, groups and classes now, and print the report')
    .option('--provider <name>', EACH_PROVIDER)
    .option('--dry-run', 'report what would change, and write nothing')
    .option('--confirm <token>', 'carry out the large removal for which a sync printed this token')
    .option('--json', 'print the reports as JSON')
    .action(async (flags) => (await import('./sync.js')).syncCommand(flags))

  connected('reset-keys')
    .description("after a migration: forget the entries' keys, and match records by name once")
    .option('--provider <name>', 'its key under ldap:, or its name; needed if there are several')
    .action(async (flags) => (await import('./reset-keys.js')).resetKeysCommand(flags))
}
