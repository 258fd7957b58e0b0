import { connect, indexedDbStore, memoryStore } from 'outstation/client'
import { manualTransport } from 'outstation/client/manual'
import { useQuery, useRecord, useRejections, useSyncStatus } from 'outstation/client/react'
import { remote } from 'outstation/client/remote'
import { sqliteStore } from 'outstation/client/sqlite'
import { startTestServer } from 'outstation/testing'
import { expectTypeOf } from 'vitest'
import fieldwork from './fieldwork.js'

const url = 'http://127.0.0.1:4000'
const app = await connect<[typeof fieldwork]>({
  url,
  store: indexedDbStore('fieldwork'),
  versions: { fieldwork: '^1' },
  sync: { 'fieldwork/site': {}, 'fieldwork/job': { where: { status: 'open' } }, 'core/user': {} },
  onConflict: ({ mine }) => ({ title: mine.title }),
})

const jobs = app.model('fieldwork/job')
const job = await jobs.create({ title: 'Check pump' })
expectTypeOf(job).toEqualTypeOf<{
  id: string
  tenant: string
  createdBy: string | null
  createdAt: string
  updatedAt: string
  _model: string
  _rev: number
  title: string
  code: string | null
  status: 'open' | 'done'
  visits: number
  site: string | null
  assignee: string | null
}>()
expectTypeOf(await jobs.get(job.id)).toEqualTypeOf<typeof job | undefined>()
await jobs.update(job.id, { $inc: { visits: 1 } })
await jobs.list({
  where: {
    status: 'open',
    visits: { $gte: 2 },
    'site.name': { $startsWith: 'A' },
    $or: [{ code: null }, { 'site.place.lat': { $lt: 0 } }, { $not: { 'assignee.name': 'x' } }],
  },
  sort: ['-visits', 'site.name'],
  limit: 10,
})
jobs.live({ limit: 20 }).subscribe((rows) => expectTypeOf(rows[0]).toEqualTypeOf<typeof job>())
expectTypeOf(await app.call('fieldwork/close', { job: job.id })).toEqualTypeOf<typeof job>()
expectTypeOf(await app.call('fieldwork/close', { job: job.id }, { queue: true })).toBeVoid()
expectTypeOf(await app.call('fieldwork/count')).toBeNumber()
await app.call('fieldwork/close', { job: job.id }, { queue: !app.status.online })
app.on('rejected', ({ error }) => error.code)

// @ts-expect-error: no such model
app.model('fieldwork/jobs')
// @ts-expect-error: title is required
await jobs.create({ code: 'x' })
// @ts-expect-error: no such field
await jobs.create({ title: 'x', titel: 'x' })
// @ts-expect-error: not one of the choices
await jobs.update(job.id, { status: 'closed' })
// @ts-expect-error: not a number
await jobs.update(job.id, { $inc: { title: 1 } })
// @ts-expect-error: the model has no list
await jobs.update(job.id, { $push: { title: 'x' } })
// @ts-expect-error: no such field
await jobs.list({ where: { $or: [{ nope: 1 }] } })
// @ts-expect-error: no such field behind the reference
await jobs.list({ where: { 'site.nmae': 'x' } })
// @ts-expect-error: of another type
await jobs.list({ where: { visits: { $gte: '2' } } })
// @ts-expect-error: not text
await jobs.list({ where: { visits: { $like: '2%' } } })
// @ts-expect-error: no such field
await jobs.list({ sort: ['-nope'] })
// @ts-expect-error: no such action
await app.call('fieldwork/open', {})
// @ts-expect-error: of another type
await app.call('fieldwork/close', { job: 1 })
// @ts-expect-error: the input is missing
await app.call('fieldwork/close')

await connect<[typeof fieldwork]>({
  url,
  store: sqliteStore('client.db'),
  // @ts-expect-error: a subscription cannot follow a reference
  sync: { 'fieldwork/job': { where: { 'site.name': 'x' } } },
  onConflict(conflict) {
    if (conflict.model === 'fieldwork/job') expectTypeOf(conflict.theirs.visits).toBeNumber()
    // @ts-expect-error: no model has this field
    return { title: conflict.mine.titel }
  },
})

await app.batch([
  { op: 'create', model: 'fieldwork/site', id: 'mill', data: { name: 'Mill' } },
  { op: 'update', model: 'fieldwork/job', id: job.id, data: { $inc: { visits: 1 } } },
])
// @ts-expect-error: a site has no title
await app.batch([{ op: 'update', model: 'fieldwork/site', id: 'mill', data: { title: 'x' } }])

const online = remote(app, 'fieldwork/job')
expectTypeOf(await online.list()).toEqualTypeOf<(typeof job)[]>()
// @ts-expect-error: there is no such model
remote(app, 'fieldwork/jobs')
await manualTransport(app).getFirst()

expectTypeOf(useQuery(online, { sort: ['-visits'] }).rows).toEqualTypeOf<readonly (typeof job)[]>()
expectTypeOf(useRecord(jobs, job.site).record).toEqualTypeOf<typeof job | undefined>()
// @ts-expect-error: a job has no name
useQuery(jobs, { where: { name: 'x' } })
useSyncStatus(app)
useRejections(app)

// Without types, anything may be named.
const loose = await connect({
  url,
  store: memoryStore(),
  sync: { 'any/thing': { where: { a: 1 } } },
})
await loose.model('any/thing').update('id', { $inc: { a: 1 } })
useRecord(remote(loose, 'any/thing'), 'id')
await loose.call('any/action', { a: 1 })

const server = await startTestServer({ modules: [fieldwork] })
expectTypeOf(await server.admin.data('fieldwork/job').list()).toEqualTypeOf<(typeof job)[]>()
expectTypeOf(await (await server.admin.connect()).model('fieldwork/job').list()).toEqualTypeOf<
  (typeof job)[]
>()
