// What rules cost the writes that they watch, and how fast their runs are worked off.
import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'
import { interleave, median, printHead, printRow, ratioOf, timed } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { runLoad } from '../lib/load.js'
import { hasPostgres } from '../lib/postgres.js'
import { makeTasks } from '../lib/tasks.js'
import { createAll, startOutstation } from '../targets/outstation.js'
import { requestsTo } from './requests.js'

const FIRINGS = 500
const FIRING = { title: 'Fires' }
const ON_TASKS = { source: 'bench/task', where: FIRING }
const ELSEWHERE = { source: 'core/role', where: null }

export async function run({ records, rounds, seconds }) {
  const tasks = makeTasks({ records: records / 10, owners: 10 })
  printHead(
    'Engine',
    'Patches, module off',
    'With a rule on another model',
    'With one on theirs that does not match',
    'Runs',
  )
  for (const postgres of hasPostgres ? [false, true] : [false]) {
    const off = await startOutstation(tasks, { postgres })
    const on = await startOutstation(tasks, { postgres, modules: ['automation'] })
    const rule = await createRule(on.admin)
    async function patches(target) {
      return (await runLoad(target, requestsTo(target, tasks).patch, { seconds })).perSecond
    }
    const withRule = (changes, measure) => async () => {
      await send(on.admin, 'PATCH', `/api/data/automation/rule/${rule.id}`, changes)
      return measure(on)
    }
    const speeds = await interleave(
      {
        off: () => patches(off),
        idle: withRule(ELSEWHERE, patches),
        watching: withRule(ON_TASKS, patches),
        runs: withRule(ON_TASKS, runsPerSecond),
      },
      rounds,
    )
    printRow(
      postgres ? 'PostgreSQL' : 'SQLite',
      `${Math.round(median(speeds.off))}/s`,
      ...[speeds.idle, speeds.watching].map((own) => ratioOf(own, speeds.off)),
      `${Math.round(median(speeds.runs))}/s`,
    )
    await Promise.all([off.server.stop(), on.server.stop()])
  }
}

/** Each run creates one record. */
async function createRule(admin) {
  const saved = { name: 'Follow up', operation: 'bench/task.create', input: {} }
  const { id: execution } = await send(admin, 'POST', '/api/data/core/execution', saved)
  return send(admin, 'POST', '/api/data/automation/rule', {
    name: 'Follow up',
    trigger: 'change',
    ...ON_TASKS,
    steps: [{ execution, input: { title: 'After {{ record.id }}' } }],
  })
}

async function runsPerSecond({ admin }) {
  async function hasRuns(...states) {
    const query = new URLSearchParams({
      where: JSON.stringify({ state: { $in: states } }),
      limit: 1,
    })
    return (await send(admin, 'GET', `/api/data/automation/run?${query}`)).items.length > 0
  }
  const milliseconds = await timed(async () => {
    await createAll(admin, 'bench/task', Array(FIRINGS).fill(FIRING))
    while (await hasRuns('waiting', 'running')) await setTimeout(50)
  })
  assert(await hasRuns('done'))
  assert(!(await hasRuns('failed', 'skipped')))
  return (FIRINGS * 1000) / milliseconds
}
