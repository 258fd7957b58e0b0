import { type Command, InvalidArgumentError, Option } from 'commander'
import { withConnection } from '../module/connection-options.js'

const MODEL = 'MODULE/MODEL, such as fieldwork/job'
const FORMATS = ['csv', 'xlsx', 'json', 'jsonl']

/** Each command's code is imported late, so that `--help` does not wait for it. */
export function addTransferCommands(program: Command): void {
  const importing = program
    .command('import')
    .description("create and update a running server's records from a file")
    .argument('<model>', MODEL, parseModel)
    .argument('<file>', 'CSV, xlsx, JSON or JSON Lines; - reads standard input')
    .option('--key <field>', 'the unique field that finds the record to update (default: id)')
    .option('--dry-run', 'report what would happen, and change nothing')
    .option('--no-atomic', 'keep the good rows when others have errors')
    .option(
      '--column <name=field>',
      "a column's field, once for each; NAME= leaves it out",
      addColumn,
    )
    .option('--ignore-unknown', 'leave out the columns that name no field')
    .addOption(choice('--date-order <order>', 'of dates such as 03/04/2026', ['dmy', 'mdy', 'ymd']))
    .addOption(choice('--decimal <mark>', 'of numbers such as 1,234', ['point', 'comma']))
    .option('--time-zone <zone>', 'of times that name none, such as Europe/Berlin')
    .addOption(choice('--totals <what>', 'for a row labelled Total', ['skip', 'keep']))
    .addOption(choice('--format <format>', 'if the contents do not show it', FORMATS))
    .option('--encoding <name>', 'such as windows-1250')
    .option('--delimiter <character>', 'of a CSV file: one character, or tab')
    .option('--sheet <name>', 'the worksheet to read')
    .option('--header-row <number>', 'the row that has the names of the columns')
    .option('--json', "print the server's answer as JSON")
    .action(async (model, file, flags) =>
      (await import('./import.js')).importCommand(model, file, flags),
    )

  const exporting = program
    .command('export')
    .description("write a running server's records to a file")
    .argument('<model>', MODEL, parseModel)
    .option('--to <file>', 'the file to write, or to replace (default: standard output)')
    .addOption(choice('--format <format>', "default: by the file's ending, or else csv", FORMATS))
    .option('--where <json>', 'a filter, such as {"status":"open"}')
    .option('--sort <fields>', 'such as -visits,title')
    .option('--fields <fields>', 'the columns, such as title,site.code (default: all)')
    .action(async (model, flags) => (await import('./export.js')).exportCommand(model, flags))

  for (const command of [importing, exporting]) withConnection(command, 'this folder')
}

function choice(flags: string, description: string, choices: string[]): Option {
  return new Option(flags, description).choices(choices)
}

/** As a part of a URL. */
function parseModel(text: string): string {
  const parts = text.split('/')
  if (parts.length === 2 && parts.every((part) => /^\w/.test(part))) {
    return parts.map(encodeURIComponent).join('/')
  }
  throw new InvalidArgumentError(`Give it as ${MODEL}.`)
}

function addColumn(text: string, earlier: object = {}): object {
  const at = text.lastIndexOf('=')
  if (at < 0) throw new InvalidArgumentError('Give it as NAME=FIELD, or as NAME= to leave it out.')
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) || null }
}
