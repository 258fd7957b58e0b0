import { OutstationError } from '../model/errors.js'
import * as LIMITS from '../model/limits.js'
import type { Call } from './call.js'
import type { LiveModule } from './live.js'
import type { Context } from './modules/context-types.js'

/**
 * Runs a hook, an action, a job or a check. In a transaction it has a deadline, since it keeps other writers
 * waiting, and its context dies when it returns or runs out of time.
 */
export async function runModuleCode<Result>(
  outer: Call,
  module: LiveModule,
  what: string,
  code: (ctx: Context) => Result,
): Promise<Awaited<Result>> {
  const { runtime } = outer
  const call = { ...outer, depth: outer.depth + 1 }
  if (call.depth > LIMITS.callDepth) {
    throw new Error(
      `${what} is nested in ${LIMITS.callDepth} hooks or actions. Does it trigger itself?`,
    )
  }
  if (!call.transaction)
    return await code(runtime.createContext(call, module, () => call.signal?.throwIfAborted()))

  const overdue = (): OutstationError =>
    new OutstationError('deadline', `${what} ran for more than ${runtime.deadlineMilliseconds} ms`)
  const deadline = performance.now() + runtime.deadlineMilliseconds
  let hasReturned = false
  const checkAlive = (): void => {
    call.signal?.throwIfAborted()
    // A loop that only awaits the database never lets the timer below fire.
    if (performance.now() > deadline) throw overdue()
    if (hasReturned) throw new OutstationError('deadline', `${what} used its ctx after it returned`)
  }

  let timer: NodeJS.Timeout | undefined
  try {
    const result = code(runtime.createContext(call, module, checkAlive))
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(overdue()), runtime.deadlineMilliseconds)
    })
    return await Promise.race([result, timeout])
  } finally {
    hasReturned = true
    clearTimeout(timer)
  }
}

/** For racing against code that may never end. */
export function rejectionBy(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
}
