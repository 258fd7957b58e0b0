// Runs on the thread of a `ThreadConnection`.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { OutstationError, toProblem } from '../../model/errors.js'
import * as LIMITS from '../../model/limits.js'
import { Overrun, SqliteConnection } from './connection.js'
import type { ThreadAnswer, ThreadRequest } from './thread-connection.js'

const port = parentPort as MessagePort
const connection = new SqliteConnection(
  workerData,
  { readonly: true },
  () => LIMITS.searchSeconds * 1000,
)

port.on('message', (request: ThreadRequest) => {
  if (request !== 'close') return port.postMessage(answerTo(request))
  connection.database.close()
  port.close()
})

function answerTo({ sql, parameters, maxSize }: Exclude<ThreadRequest, 'close'>): ThreadAnswer {
  try {
    return { rows: connection.rows({ sql }, parameters, maxSize) }
  } catch (error) {
    if (error instanceof Overrun) {
      const detail = `The query ran for more than ${LIMITS.searchSeconds} seconds. Narrow it, or add an index`
      return { problem: toProblem(new OutstationError('too_large', detail)) }
    }
    // Only plain errors keep their message on the way to another thread.
    if (error instanceof OutstationError) return { problem: toProblem(error) }
    return { error: new Error(String(error)) }
  }
}
