#!/usr/bin/env node
import { inspect } from 'node:util'
import { Command, InvalidArgumentError, Option } from 'commander'
import { messageOf } from '../model/errors.js'
import { init } from './init.js'
import { INSTALLED } from './installed.js'
import { addLdapCommands } from './ldap/commands.js'
import { addModuleCommands } from './module/commands.js'
import type { ServeFlags } from './serve.js'
import { addTransferCommands } from './transfer/commands.js'

const HIGHEST_PORT = 65_535

const SERVE_ENVIRONMENT = `
Environment:
  OUTSTATION_ADMIN_PASSWORD  the password that the first start gives the user admin
                             (default: one is generated and printed once)
  OUTSTATION_SECRET_KEY      the key of secret fields (default: data/secret.key)

Options override outstation.yaml.`

const KEY_ENVIRONMENT = `
Environment:
  OUTSTATION_SECRET_KEY      set it if the server has it set`

const RESET_ENVIRONMENT = `${KEY_ENVIRONMENT}
  OUTSTATION_ADMIN_PASSWORD  the new password (default: one is generated and printed once)`

const program = new Command('outstation')
  .description(INSTALLED.description)
  .version(INSTALLED.version)
  .showHelpAfterError('Add --help to see the commands and their options.')
  .configureOutput({ outputError: (text, write) => write(withoutCredentials(text)) })

program
  .command('init')
  .description('create a starter project, keeping any files that exist')
  .argument('[dir]', 'the project folder', '.')
  .action(init)

program
  .command('serve')
  .description("serve a project's modules")
  .argument('[dir]', 'the project folder', '.')
  .option('--port <number>', 'the port; 0 picks a free one (default: 4000)', parsePort)
  .option('--host <address>', 'the address to listen on (default: 127.0.0.1)', parseHost)
  .addOption(databaseOption())
  .option('--watch', 'reload the modules when their source changes')
  .addHelpText('after', SERVE_ENVIRONMENT)
  .action(async (folder: string, flags: ServeFlags) => {
    // Imported late, so that `--help` and `init` do not wait for the server's code.
    const { serve } = await import('./serve.js')
    await serve(folder, flags)
  })

const maintenance = () => import('./maintenance.js')

program
  .command('backup')
  .description('write the data and the secret key to one file; the server may be running')
  .argument('[dir]', 'the project folder', '.')
  .requiredOption('--to <file>', 'the file to write, or to replace')
  .addOption(databaseOption())
  .addHelpText('after', KEY_ENVIRONMENT)
  .action(async (folder, flags) => (await maintenance()).backupCommand(folder, flags))

program
  .command('restore')
  .description('replace the data with a backup, keeping the old; the server must be stopped')
  .argument('[dir]', 'the project folder', '.')
  .requiredOption('--from <file>', 'a backup of either SQLite or PostgreSQL')
  .addOption(databaseOption())
  .addHelpText('after', KEY_ENVIRONMENT)
  .action(async (folder, flags) => (await maintenance()).restoreCommand(folder, flags))

program
  .command('reset-password')
  .description('give a user a new password; on SQLite the server must be stopped')
  .argument('[dir]', 'the project folder', '.')
  .requiredOption('--login <login>', 'the user, such as admin')
  .option('--tenant <name>', "the user's tenant (default: the first one)")
  .addOption(databaseOption())
  .addHelpText('after', RESET_ENVIRONMENT)
  .action(async (folder, flags) => (await maintenance()).resetPasswordCommand(folder, flags))

addTransferCommands(program)
addModuleCommands(program)
addLdapCommands(program)

await program.parseAsync().catch(fail)

function databaseOption(): Option {
  const description = 'a PostgreSQL URL (default: SQLite in the data folder)'
  return new Option('--database <url>', description).env('OUTSTATION_DATABASE_URL')
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= HIGHEST_PORT) return Number(text)
  throw new InvalidArgumentError(`Give a whole number from 0 to ${HIGHEST_PORT}.`)
}

function parseHost(text: string): string {
  if (text.trim() !== '') return text.trim()
  throw new InvalidArgumentError('Give an address such as 127.0.0.1 or 0.0.0.0.')
}

/** A mistyped command line is quoted back, and may hold a database URL. */
function withoutCredentials(text: string): string {
  return text.replace(/(:\/+)\S*@/g, '$1***@')
}

function fail(error: unknown): void {
  const report = process.env.OUTSTATION_DEBUG ? inspect(error) : `error: ${messageOf(error)}`
  // A module that was loaded may have left a timer, which would keep the process alive.
  process.stderr.write(`${withoutCredentials(report)}\n`, () => process.exit(1))
}
