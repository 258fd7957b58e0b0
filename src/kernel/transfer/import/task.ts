import type { Call } from '../../call.js'
import type { LiveModel } from '../../live.js'
import type { ImportOptions } from '../options.js'
import type { NewSpool } from '../spool.js'
import type { Progress } from './report.js'
import type { Step } from './steps.js'

/** One import, as each of its stages needs it. */
export interface Import {
  call: Call
  model: LiveModel
  options: ImportOptions
  newSpool: NewSpool
  /** Nobody waits for the outcome any more. */
  signal: AbortSignal
  onProgress(progress: Progress): void
}

export function modelOf({ model }: Import, step: Pick<Step, 'model'>): LiveModel {
  return model.descendants.get(step.model ?? '') ?? model
}
