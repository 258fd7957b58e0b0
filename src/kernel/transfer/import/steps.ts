import type { JsonObject } from '../../../model/json.js'
import type { Spool } from '../spool.js'
import { decodeUnicode } from '../text/decode.js'
import { linesOf } from '../text/lines.js'

/** A row whose values are valid, waiting to be written. */
export interface Step {
  row: number
  /** Only for a record of a model that extends the one that is imported. */
  model?: string
  /** By field, and `id`. */
  values: JsonObject
  /** For each reference in `values` that is not an id, the unique field that it is a value of. */
  by?: Record<string, string>
  /** A row in a circle of references is written in two steps: without them, and then with them. */
  half?: 'first' | 'second'
}

export async function appendSteps(spool: Spool, steps: readonly Step[]): Promise<void> {
  if (steps.length > 0)
    await spool.append(steps.map((step) => `${JSON.stringify(step)}\n`).join(''))
}

export async function* readSteps(spool: Spool): AsyncGenerator<Step[]> {
  for await (const lines of linesOf(decodeUnicode(spool.chunks(), Buffer.from('{"')))) {
    yield lines.map((line) => JSON.parse(line))
  }
}
