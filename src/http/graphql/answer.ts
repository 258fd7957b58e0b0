import { type ExecutionArgs, type ExecutionResult, execute, GraphQLError } from 'graphql'
import type { Call } from '../../kernel/call.js'
import type { Problem } from '../../model/errors.js'
import { entryOf } from '../../model/memo.js'
import { locationsOf } from './locations.js'
import { Run, resolveProperty } from './run.js'

const MOST_ERRORS = 100

/** Gives what the caller may be told of a failure, and logs it if it is the server's. */
export type Report = (error: unknown) => Problem

export async function answer(
  call: Call,
  args: ExecutionArgs,
  report: Report,
): Promise<ExecutionResult> {
  const run = new Run(call)
  const result = await execute({ ...args, contextValue: run, fieldResolver: resolveProperty })
  if (run.excess) return { data: null, errors: errorsOf(run.excess, report) }
  if (!result.errors) return result
  return { ...result, errors: errorsOf(new AggregateError(result.errors), report) }
}

/** GraphQL's errors, each with the `code` and the `status` that REST would give in its `extensions`. */
export function errorsOf(failure: unknown, report: Report): GraphQLError[] {
  const errors: unknown[] = failure instanceof AggregateError ? failure.errors : [failure]
  // One failed batch fails every reference in it, and is logged once.
  const problems = new Map<unknown, Problem>()
  return errors.slice(0, MOST_ERRORS).map((error) => {
    const located = error instanceof GraphQLError ? error : undefined
    const cause = located?.originalError ?? error
    const { detail, ...extensions } = entryOf(problems, cause, (): Problem => {
      if (!(cause instanceof GraphQLError)) return report(cause)
      return { status: 400, code: 'invalid', detail: (located ?? cause).message }
    })
    // Only a syntax error comes with its place.
    const locations = located?.locations ?? locationsOf(located?.nodes)
    const shown = new GraphQLError(detail, { path: located?.path, extensions })
    return Object.assign(shown, { locations })
  })
}
