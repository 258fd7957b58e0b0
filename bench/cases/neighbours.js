// How long small requests wait while another caller repeats a query that reads every record.
import { interleave, median, printHead, printRow, ratioOf } from '../lib/compare.js'
import { percentile, runLoad } from '../lib/load.js'
import { hasPostgres } from '../lib/postgres.js'
import { makeTasks } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'
import { requestsTo } from './requests.js'

const NO_MATCH = { $or: ['x', 'y', 'z'].map((text) => ({ notes: { $ilike: `%${text}%` } })) }

export async function run({ records, rounds, seconds }) {
  const tasks = makeTasks({ records, owners: 100 })
  printHead(
    'Engine',
    'The query, ms',
    'Gets a second beside it, over alone',
    'p99 alone, ms',
    'p99 beside it, ms',
    'Longest, ms',
  )
  for (const postgres of hasPostgres ? [false, true] : [false]) {
    const target = await startOutstation(tasks, { postgres })
    const { get } = requestsTo(target, tasks)
    const path = `${target.records}?${new URLSearchParams({ where: JSON.stringify(NO_MATCH) })}`
    const gets = () => runLoad(target, get, { seconds, connections: 4 })
    const scans = () =>
      runLoad(target.admin, () => ({ method: 'GET', path }), { seconds, connections: 1 })
    const { alone, both } = await interleave(
      { alone: gets, both: () => Promise.all([gets(), scans()]) },
      rounds,
    )

    const beside = both.map(([small]) => small)
    const speeds = (loads) => loads.map(({ perSecond }) => perSecond)
    const waits = (loads, share) =>
      percentile(
        loads.flatMap(({ times }) => times),
        share,
      ).toFixed(1)
    printRow(
      postgres ? 'PostgreSQL' : 'SQLite',
      Math.round(median(both.flatMap(([, scan]) => scan.times))),
      ratioOf(speeds(beside), speeds(alone)),
      waits(alone, 0.99),
      waits(beside, 0.99),
      waits(beside, 1),
    )
    await target.server.stop()
  }
}
