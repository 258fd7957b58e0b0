// PDF documents of several lengths, through HTTP.
import { startTestServer } from '../../dist/testing/index.js'
import { median, printHead, printRow, timed } from '../lib/compare.js'
import { atEnd } from '../lib/processes.js'

const TEMPLATE = `<table width="100%"><thead><tr><th>No<th>Item<th>Price</thead>
  <#list rows as row><tr><td>\${row?counter}<td>\${row.text}<td>\${row.price?string("0.00")}</#list>
</table>`

export async function run({ rounds }) {
  const server = await startTestServer({ settings: { modules: ['pdf'] } })
  atEnd(() => server.close())
  const timeFor = (length) => {
    const rows = Array.from({ length }, (_, index) => ({
      text: `Pump seal ${index}`,
      price: index,
    }))
    return timed(() => server.admin.call('pdf/render', { template: TEMPLATE, variables: { rows } }))
  }

  printHead('Document', 'ms')
  printRow('The first, which starts a process', Math.round(await timeFor(20)))
  for (const length of [20, 300, 3000]) {
    const times = []
    for (let round = 0; round < rounds; round++) times.push(await timeFor(length))
    printRow(`A table of ${length} rows`, Math.round(median(times)))
  }
}
