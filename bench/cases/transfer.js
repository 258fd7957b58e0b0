// Export and import in each format. The server starts afresh for each, so that its peak memory is that work's.
import assert from 'node:assert/strict'
import { printHead, printRow } from '../lib/compare.js'
import { cpuSecondsOf, withCleanUp } from '../lib/processes.js'
import { makeTasks, ownersOf } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'

const FORMATS = ['csv', 'xlsx', 'json', 'jsonl']

export async function run({ records, only }) {
  const tasks = makeTasks({ records, owners: 100 })
  const users = ownersOf(tasks)
  const settings = { postgres: only === 'PostgreSQL', users }
  const formats = FORMATS.includes(only) ? [only] : FORMATS
  const source = await startOutstation(tasks, settings)
  console.log(`An idle server has ${source.server.memory().now} MB.`)
  printHead('Work', 'Records a second', "Server's CPU, s", 'Memory at most, MB')

  async function measure(name, { server, admin }, path, init) {
    await server.restart()
    const [start, cpuBefore] = [performance.now(), cpuSecondsOf(server.pid)]
    const answer = await fetch(admin.url + path, { ...init, headers: admin.headers })
    const bytes = Buffer.from(await answer.arrayBuffer())
    assert.equal(answer.status, 200)
    const perSecond = Math.round(records / ((performance.now() - start) / 1000))
    const cpu = (cpuSecondsOf(server.pid) - cpuBefore).toFixed(1)
    printRow(name, perSecond, cpu, server.memory().peak)
    return bytes
  }

  for (const format of formats) {
    const body = await measure(
      `Export, ${format}`,
      source,
      `/api/export/bench/task?format=${format}`,
    )
    const manners = format === formats[0] ? [true, false] : [true]
    for (const atomic of manners) {
      await withCleanUp(async () => {
        const target = await startOutstation([], settings)
        const name = `Import, ${format}${atomic ? '' : ', atomic=false'}`
        const path = `/api/import/bench/task?atomic=${atomic}`
        const result = await measure(name, target, path, { method: 'POST', body })
        assert.deepEqual(JSON.parse(result), { created: records, updated: 0, errors: [] })
      })
    }
  }
}
