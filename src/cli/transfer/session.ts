import { type ConnectionFlags, findConnection } from '../module/connection.js'
import { type Session, withSession } from '../module/session.js'
import { ProgressBar } from './progress-bar.js'

const ADVICE = {
  forbidden: 'Sign in as someone who has that right, with --login',
  not_found: 'Check the names of the module and the model',
}

/** Signs in, and takes the bar off the screen before anything else is printed. */
export function withProgress<Result>(
  flags: ConnectionFlags,
  work: (session: Session, bar: ProgressBar) => Promise<Result>,
): Promise<Result> {
  const bar = new ProgressBar()
  const connection = findConnection(process.cwd(), flags)
  return withSession(connection, (session) => work(session, bar).finally(() => bar.clear()), ADVICE)
}

export function queryOf(parameters: Record<string, string | boolean | undefined>): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined)
  return String(new URLSearchParams(given.map(([name, value]) => [name, String(value)])))
}
