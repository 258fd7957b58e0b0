/** Each record is JSON text on one line already. */
type Batches = AsyncIterable<readonly string[]>

export async function* writeJsonLines(batches: Batches): AsyncGenerator<string> {
  for await (const records of batches) yield records.map((json) => `${json}\n`).join('')
}

export async function* writeJson(batches: Batches): AsyncGenerator<string> {
  let separator = '\n'
  yield '['
  for await (const records of batches) {
    if (records.length === 0) continue
    yield separator + records.join(',\n')
    separator = ',\n'
  }
  yield '\n]\n'
}
