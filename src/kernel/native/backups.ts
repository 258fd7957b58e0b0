import { z } from 'zod'
import { messageOf, OutstationError } from '../../model/errors.js'
import { findWhere } from '../../store/find.js'
import { enqueueForServer } from '../jobs/job-record.js'
import { nativeAction, nativeJob } from './define.js'

// An archive holds the secret key, so no action or route gives out its contents.

const JOB = 'core/writeBackup'
const LONGEST_SECONDS = 86_400

const backup = z.object({ name: z.string(), bytes: z.int(), createdAt: z.string() })

export type Backup = z.output<typeof backup>

/** The archives that the server keeps itself. */
export interface Backups {
  readonly folder: string
  /** The newest first. */
  list(): Promise<Backup[]>
  write(signal: AbortSignal): Promise<void>
  /** Takes a name from `list`. */
  remove(name: string): Promise<void>
}

export const BACKUPS = {
  actions: {
    createBackup: nativeAction({
      description: "Starts a job that writes an archive of all data to the server's backup folder.",
      scope: 'server',
      output: z.object({ job: z.string() }),
      async run(_input, call) {
        const unfinished = { name: JOB, state: { $ne: 'failed' } }
        const [underWay] = await findWhere(call.reader, call.runtime.core.job, unfinished)
        return { job: underWay?.id ?? (await enqueueForServer(call, JOB, null)) }
      },
    }),

    listBackups: nativeAction({
      description: "The archives in the server's backup folder, the newest first.",
      scope: 'server',
      output: z.object({ folder: z.string(), items: z.array(backup) }),
      transaction: false,
      run: async (_input, { runtime: { backups } }) => ({
        folder: backups.folder,
        items: await backups.list(),
      }),
    }),

    deleteBackup: nativeAction({
      description: "Deletes an archive from the server's backup folder.",
      scope: 'server',
      input: z.strictObject({ name: z.string().max(255) }),
      transaction: false,
      async run({ name }, { runtime: { backups } }) {
        const isListed = (await backups.list()).some((listed) => listed.name === name)
        if (!isListed) throw new OutstationError('not_found', 'There is no such backup')
        await backups.remove(name)
      },
    }),
  },

  jobs: {
    writeBackup: nativeJob({
      input: z.null(),
      attempts: 1,
      timeoutSeconds: LONGEST_SECONDS,
      run: (_input, { runtime }, { signal }) =>
        runtime.backups.write(signal).catch((cause: unknown) => {
          // Only our own errors are kept in the job, and this one tells the operator what to do.
          throw new OutstationError('backup_failed', messageOf(cause), { status: 500, cause })
        }),
    }),
  },
}
