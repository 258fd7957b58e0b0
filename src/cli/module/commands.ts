import type { Command } from 'commander'
import { ONLY_OPERATORS, withConnection } from './connection-options.js'

const FOLDER = "the module's folder"
const LABEL = 'NAME@VERSION, such as crawler@1.0.0'
const SLIM = "leave out the libraries, and use those in the server's project"
const EVEN_IF_ATTACHED = 'even if a tenant has no other version in its range'

/** Each command's code is imported late, so that `--help` does not wait for it. */
export function addModuleCommands(program: Command): void {
  const module = program
    .command('module')
    .description('write modules, and change those of a running server')
  const connected = (name: string): Command =>
    withConnection(module.command(name), FOLDER).addHelpText('after', ONLY_OPERATORS)
  const manage = () => import('./manage.js')

  module
    .command('new')
    .description("create a module's folder, keeping any files that exist")
    .argument('<name>', "the module's name, such as crawler")
    .argument('[dir]', `${FOLDER} (default: its name)`)
    .action(async (name, folder) => (await import('./new.js')).newCommand(name, folder))

  module
    .command('pack')
    .description('write a module and its libraries to a .tgz file')
    .argument('[dir]', FOLDER, '.')
    .option('--to <file>', 'the file to write, or to replace (default: NAME-VERSION.tgz)')
    .option('--slim', SLIM)
    .action(async (folder, flags) => (await import('./pack.js')).packCommand(folder, flags))

  connected('push')
    .description("type-check, pack and upload a module; it runs with the server's rights")
    .argument('[source]', `${FOLDER}, or a .tgz file`, '.')
    .option('--release', 'give it to every tenant')
    .option('--tenant <name>', 'the tenant that has it until its release')
    .option('--force', 'drop changes that were made to its models through the API')
    .option('--slim', SLIM)
    .option('--no-check', 'skip the type check')
    .action(async (source, flags) => (await import('./push.js')).pushCommand(source, flags))

  connected('pull')
    .description('write the models on the server to models.ts, or fetch a whole module')
    .argument('[module]', 'NAME or NAME@VERSION (default: the one in the folder)')
    .option('--dir <dir>', `${FOLDER} (default: this one if it is a module's, or else NAME)`)
    .option('--force', 'replace a models.ts that has changes of its own, keeping a copy')
    .action(async (label, flags) => (await import('./pull.js')).pullCommand(label, flags))

  connected('release')
    .description('give an uploaded version to every tenant')
    .argument('<module>', LABEL)
    .action(async (label, flags) => (await manage()).releaseCommand(label, flags))

  connected('unrelease')
    .description('make an uploaded version private to its tenant again')
    .argument('<module>', LABEL)
    .option('--force', EVEN_IF_ATTACHED)
    .action(async (label, flags) => (await manage()).unreleaseCommand(label, flags))

  connected('list')
    .description("list every version of the server's modules")
    .option('--json', 'print JSON')
    .action(async (flags) => (await import('./list.js')).listCommand(flags))

  connected('remove')
    .description('remove an uploaded version, keeping its records')
    .argument('<module>', LABEL)
    .option('--force', EVEN_IF_ATTACHED)
    .action(async (label, flags) => (await manage()).removeCommand(label, flags))

  module
    .command('upgrade')
    .description("bring a module's folder up to this version of Outstation")
    .argument('[dir]', FOLDER, '.')
    .action(async (folder) => (await import('./upgrade.js')).upgradeCommand(folder))
}
