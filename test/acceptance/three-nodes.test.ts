import { expect, test } from 'vitest'
import { projectForTest, serveProject } from '../support/cli.js'
import { databaseForTest, hasPostgres } from '../support/postgres.js'

/** `tick` notes its process. While there is a trap, the one that meets it is killed before it commits. */
const CLOCK = `import { mkdirSync } from 'node:fs'
import { defineModule, f, model } from 'outstation'
export default defineModule({
  name: 'clock',
  version: '1.0.0',
  models: { tick: model({ fields: { pid: f.integer() } }), trap: model({ fields: { mark: f.text() } }) },
}).actions((action) => ({
  tick: action({
    async run(_input, ctx) {
      await ctx.data('tick').create({ pid: process.pid })
      const [trap] = await ctx.data('trap').list()
      if (trap && mkdirSync(trap.mark, { recursive: true })) process.kill(process.pid, 'SIGKILL')
    },
  }),
}))
`
const OCCURRENCES = 8

test.skipIf(!hasPostgres)(
  'three nodes start each occurrence once, while one is killed in the middle of a run',
  { timeout: 200_000 },
  async () => {
    const database = await databaseForTest()
    const settings = 'modules: [automation]\njobs: { leaseSeconds: 2 }'
    const files = { 'modules/clock.ts': CLOCK, 'outstation.yaml': settings }
    const start = () => serveProject(projectForTest(files), ['--database', database])
    const nodes = await Promise.all([start(), start(), start()])
    const admins = await Promise.all(nodes.map((node) => node.signIn()))

    const first = Math.ceil(Date.now() / 1000) * 1000 + 3000
    const times = Array.from({ length: OCCURRENCES }, (_, n) =>
      new Date(first + n * 1000).toISOString(),
    )
    const tick = await admins[0]
      .data('core/execution')
      .create({ name: 'Tick', operation: 'clock/tick' })
    const schedule = await admins[0].data('automation/schedule').create({
      name: 'Each second',
      cron: '* * * * * *',
      validFrom: times[0],
      validUntil: times.at(-1),
      executions: [tick.id],
    })
    const waiting = { timeout: 60_000, interval: 100 }
    await expect.poll(() => admins[0].data('clock/tick').count(), waiting).toBeGreaterThan(1)
    await admins[0].data('clock/trap').create({ mark: `${projectForTest()}/sprung` })
    const killed = await Promise.race(nodes.map((node, index) => node.exited.then(() => index)))
    expect((await nodes[killed].exited).signal).toBe('SIGKILL')

    const admin = admins[(killed + 1) % 3]
    const runs = admin.data('automation/run')
    const nextAt = async () => (await admin.data('automation/schedule').get(schedule.id)).nextAt
    await expect.poll(nextAt, waiting).toBeNull()
    await expect.poll(() => runs.count({ where: { endedAt: null } }), waiting).toBe(0)
    expect(await runs.list({ sort: ['dueAt'] })).toMatchObject(
      times.map((dueAt) => ({ dueAt, state: 'done' })),
    )
    expect(await admin.data('clock/tick').count()).toBe(OCCURRENCES)
  },
)
