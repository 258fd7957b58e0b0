import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { type Report, reportShape } from '../../modules/ldap/report.js'
import type { Session } from '../module/session.js'
import { withoutControls } from '../terminal.js'
import { describeOutcome, describeTroubles } from './report-text.js'
import { commandFor, type LdapFlags, withProviders } from './session.js'

const IF_LOST = 'The sync may have gone on. Its report is in the console, under Directory'

const answer = z.object({ reports: z.tuple([reportShape]) })

interface SyncFlags extends LdapFlags {
  dryRun?: boolean
  confirm?: string
  json?: boolean
}

export function syncCommand(flags: SyncFlags): Promise<void> {
  return withProviders(flags, async (session, providers) => {
    const reports: Report[] = []
    // One request for each, so that a directory that is down does not hide the others' reports.
    for (const provider of providers) {
      const report = await syncOne(session, provider, flags)
      if (!report || report.problemCount > 0 || report.pending) process.exitCode = 1
      if (!report) continue
      reports.push(report)
      if (!flags.json) console.log(withoutControls(describeOutcome(report)))
      for (const trouble of describeTroubles(report, provider)) {
        console.error(withoutControls(trouble))
      }
    }
    if (flags.json) console.log(JSON.stringify({ reports }))
  })
}

/** `undefined` if the run failed, which has then been printed. */
async function syncOne(
  session: Session,
  provider: string,
  { dryRun, confirm }: SyncFlags,
): Promise<Report | undefined> {
  const request = { body: { provider, dryRun, confirm }, ifLost: IF_LOST }
  try {
    const { reports } = await session.ask('/api/actions/ldap/sync', request, answer)
    return reports[0]
  } catch (error) {
    if (!(error instanceof OutstationError) || error.code !== 'directory_failed') throw error
    console.error(`error: ${withoutControls(error.message)}`)
    console.error(`To find the cause: ${commandFor('test', provider)}`)
    return undefined
  }
}
