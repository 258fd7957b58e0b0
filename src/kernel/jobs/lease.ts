import { anonymous } from '../../access/principal.js'
import { ID } from '../../model/condition.js'
import { parseFilter } from '../../model/filter.js'
import { newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import { parseSort } from '../../model/sort.js'
import type { Transaction } from '../../store/store.js'
import { newCall, type Runtime, runtimeOf } from '../call.js'
import type { Catalog } from '../catalog.js'
import type { LiveJob } from '../live.js'
import { moduleOf } from '../modules/names.js'
import { forgetRecord } from '../records/forget.js'
import { inMilliseconds, type JobRecord, updateJob } from './job-record.js'

/** One node's right to run one attempt of a job. It lapses unless it is renewed. */
export class Lease {
  constructor(
    readonly runtime: Runtime,
    readonly job: LiveJob,
    readonly record: JobRecord,
  ) {}

  /** Resolves with `false`, having changed nothing, if the job was deleted or taken by another node. */
  update(values: JsonObject): Promise<boolean> {
    return this.runtime.store.transaction(async (transaction) => {
      const held = await this.load(transaction)
      if (held) await updateJob(this.runtime, transaction, held, values)
      return held !== undefined
    })
  }

  /** Deletes the job, in `transaction` if one is given. Resolves as `update` does. */
  async complete(transaction?: Transaction): Promise<boolean> {
    const { runtime, record } = this
    if (!transaction) return runtime.store.transaction((own) => this.complete(own))
    const held = await this.load(transaction)
    if (!held) return false
    const call = { ...newCall(runtime, anonymous(record.tenant)), reader: transaction, transaction }
    await forgetRecord(call, runtime.catalog.core.job, held)
    await transaction.delete(runtime.catalog.core.job, held)
    return true
  }

  private async load(transaction: Transaction): Promise<JobRecord | undefined> {
    const current = await transaction.load(this.runtime.catalog.core.job, this.record.id)
    return current?.lease === this.record.lease ? (current as JobRecord) : undefined
  }
}

/** The ids of the jobs that this node could take now, oldest first. `takesOver` includes lapsed leases. */
export async function findDue(
  { store, catalog, library }: Runtime,
  limit: number,
  takesOver: boolean,
): Promise<string[]> {
  const model = catalog.core.job
  const branches = (takesOver ? ['waiting', 'running'] : ['waiting']).map((state) =>
    parseFilter(model, { state }),
  )
  // A job that this node does not know is left for one that does.
  const known = [...new Set(library.jobs.map(({ name }) => name))]
  const due = { runAt: { $lte: new Date().toISOString() }, name: { $in: known } }
  const { records } = await store.select({
    model: model.name,
    where: parseFilter(model, due),
    branches,
    sort: parseSort(model, ['runAt']),
    shown: [{ operand: ID }],
    limit,
  })
  return records.map((json) => JSON.parse(json).id)
}

/** The version that enqueued it, which understands its input; failing that, the tenant's, or any. */
function codeOf(catalog: Catalog, { name, version }: JobRecord): LiveJob | undefined {
  const jobs = (catalog.linked.get(moduleOf(name)) ?? []).flatMap(
    (module) => module.jobs.get(name) ?? [],
  )
  return jobs.find(({ module }) => module.version === version) ?? catalog.jobs.get(name) ?? jobs[0]
}

/** Takes those of `ids` that no other node has taken since they were found. */
export function takeLeases(
  runtime: Runtime,
  ids: readonly string[],
  milliseconds: number,
): Promise<Lease[]> {
  const { store, catalog } = runtime
  return store.transaction(async (transaction) => {
    const leases: Lease[] = []
    for (const id of ids) {
      const record = (await transaction.load(catalog.core.job, id)) as JobRecord | undefined
      if (!record || record.state === 'failed' || Date.parse(record.runAt) > Date.now()) continue
      const inTenant = await runtimeOf(runtime, transaction, record.tenant)
      const job = codeOf(inTenant.catalog, record)
      // An attempt that took its node down counts too, or it would take each node down in turn.
      if (!job || (record.state === 'running' && record.attempts >= job.attempts)) {
        const error = job
          ? 'The server stopped while the job was running'
          : 'The tenant no longer has the module of this job'
        await updateJob(runtime, transaction, record, { state: 'failed', lease: null, error })
        continue
      }
      const taken = await updateJob(runtime, transaction, record, {
        state: 'running',
        attempts: record.attempts + 1,
        lease: newId(),
        runAt: inMilliseconds(milliseconds),
      })
      leases.push(new Lease(inTenant, job, taken))
    }
    return leases
  })
}
