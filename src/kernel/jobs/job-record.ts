import { isOwner } from '../../access/principal.js'
import { fieldError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import { newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { parseKind } from '../../model/values.js'
import type { Transaction } from '../../store/store.js'
import { type Call, type Runtime, transact } from '../call.js'
import { parseInput } from '../input.js'
import type { LiveJob } from '../live.js'
import type { EnqueueOptions } from '../modules/context-types.js'
import { secretPlace } from '../secrets.js'

/** A `core/job`. A job that has succeeded has no record any more. */
export type JobRecord = Row & {
  name: string
  /** That of the module whose code enqueued it. */
  version: string | null
  input: string | null
  runAs: 'user' | 'owner' | 'operator'
  /** Set if an API key, a service or an issued session enqueued it, whose limits it keeps. */
  delegation: { scope: string[] | null; service: string | null } | null
  causes: string[] | null
  state: 'waiting' | 'running' | 'failed'
  /** When any node may take it. While it runs, that is the end of its lease. */
  runAt: string
  attempts: number
  /** New with each attempt, so that a node which has lost the job cannot finish it. */
  lease: string | null
}

export interface NewJob extends Pick<JobRecord, 'name' | 'tenant' | 'createdBy' | 'runAs'> {
  /** JSON text. */
  input?: string
  version?: string
  runAt?: string
  delegation?: JobRecord['delegation']
  causes?: readonly string[]
}

/** Writes the job in the caller's transaction, so it exists exactly if their writes do. */
export function enqueue(
  outer: Call,
  job: LiveJob,
  given: unknown,
  { at, causes = outer.causes }: EnqueueOptions = {},
): Promise<string> {
  const { principal, runtime } = outer
  const runAs = job.runAs === 'owner' || isOwner(principal) ? 'owner' : 'user'
  const origin = { tenant: principal.tenant, createdBy: principal.user?.id ?? null }
  const scope = principal.scope ? [...principal.scope] : null
  const delegation = principal.isDelegated ? { scope, service: principal.service ?? null } : null
  return transact(outer, async ({ transaction }) => {
    const [input, runAt] = [await toStoredInput(job, given), parseTime(at)]
    return insertJob(runtime, transaction, {
      ...origin,
      name: job.name,
      version: job.module.version,
      runAs,
      input,
      runAt,
      delegation,
      causes,
    })
  })
}

/** For the kernel's own work that is no tenant's business. Only operators can retry or cancel it. */
export function enqueueForServer(outer: Call, name: string, input: unknown): Promise<string> {
  const { runtime } = outer
  const job = { name, tenant: runtime.firstTenant, createdBy: null, runAs: 'operator' } as const
  return transact(outer, ({ transaction }) =>
    insertJob(runtime, transaction, { ...job, input: JSON.stringify(input) }),
  )
}

/** Checked now for the caller's sake, and stored as given: the schema may transform it. */
async function toStoredInput(job: LiveJob, given: unknown): Promise<string | undefined> {
  await parseInput(job.input, given)
  if (given === undefined) return undefined
  const json = JSON.stringify(given)
  if (json.length <= LIMITS.textLength) return json
  throw fieldError('input', 'max', `must have at most ${LIMITS.textLength} characters of JSON`)
}

function parseTime(at: EnqueueOptions['at']): string | undefined {
  if (at === undefined) return undefined
  return parseKind({ kind: 'datetime' }, at instanceof Date ? at.toJSON() : at, 'at') as string
}

export async function insertJob(
  { catalog, secrets }: Runtime,
  transaction: Transaction,
  {
    name,
    version,
    tenant,
    createdBy,
    runAs,
    input,
    runAt = new Date().toISOString(),
    delegation = null,
    causes = [],
  }: NewJob,
): Promise<string> {
  const model = catalog.core.job
  const id = newId()
  const sealed =
    input === undefined ? null : secrets.encrypt(input, secretPlace(model, id, 'input'))
  const fresh = { state: 'waiting', attempts: 0, lease: null, error: null }
  const values = {
    name,
    version: version ?? null,
    input: sealed,
    runAs,
    delegation,
    causes: causes.length > 0 ? [...causes] : null,
    runAt,
    ...fresh,
  }
  await transaction.insert(model, newRow(model, { id, tenant, createdBy }, values))
  return id
}

export function inputOf({ catalog, secrets }: Runtime, { id, input }: JobRecord): unknown {
  if (input === null) return undefined
  return JSON.parse(secrets.decrypt(input, secretPlace(catalog.core.job, id, 'input')))
}

export async function updateJob(
  { catalog }: Runtime,
  transaction: Transaction,
  record: JobRecord,
  values: JsonObject,
): Promise<JobRecord> {
  const changes = { ...values, updatedAt: new Date().toISOString(), _rev: record._rev + 1 }
  await transaction.update(catalog.core.job, record, changes)
  return { ...record, ...changes }
}

/** How many jobs are in each state, in all tenants. */
export function countJobs({ store, catalog }: Runtime): Promise<[string, number][]> {
  const model = catalog.core.job
  const count = async (state: string): Promise<[string, number]> => [
    state,
    await store.count({ model: model.name, where: parseFilter(model, { state }) }),
  ]
  return Promise.all(['waiting', 'running', 'failed'].map(count))
}

export function inMilliseconds(delay: number): string {
  return new Date(Date.now() + delay).toISOString()
}
