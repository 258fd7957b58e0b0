import type { Command } from 'commander'

export const ONLY_OPERATORS = "\nOnly the server's operators can use this command."

/** The options of a command that signs in. `folder` says where its search for a connection file starts. */
export function withConnection(command: Command, folder: string): Command {
  const help = `
Connection, where the first to give a setting wins:
  1. these options, and OUTSTATION_URL, OUTSTATION_LOGIN, OUTSTATION_PASSWORD,
     OUTSTATION_TOKEN (of a session) and OUTSTATION_TENANT (the one to sign in to)
  2. .outstation/connection.yaml in ${folder}, or the nearest above it
  3. .outstation/connection.yaml in your home folder`
  return command
    .option('--url <url>', 'the server (default: http://127.0.0.1:4000)')
    .option('--login <login>', 'who signs in (default: admin)')
    .option('--code <code>', 'the TOTP code, if the account asks for one')
    .addHelpText('after', help)
}
