import { z } from 'zod'
import { mayRun } from '../../access/gate.js'
import { type Problem, toProblem } from '../../model/errors.js'
import { runAction } from '../actions.js'
import type { Call } from '../call.js'
import { runExecution } from '../executions.js'
import { asJson } from '../file-results.js'
import { noSuch } from '../link/reach.js'
import { reference } from '../modules/reference.js'
import { loadAllowed } from '../records/authorize.js'
import { RUN_EXECUTION } from '../records/check-execution.js'
import { nativeAction } from './define.js'

const MOST_MODULES = 100

const invocation = z.strictObject({
  action: z.string().regex(/^\w{1,64}$/, 'must be the name of an action, without its module'),
  modules: z
    .array(z.string().regex(/^(?!core(@|$))[^/]{1,200}$/, 'must be a module other than core'))
    .max(MOST_MODULES)
    .refine(
      (all) => new Set(all.map((name) => name.split('@')[0])).size === all.length,
      'must name each module once',
    )
    .optional()
    .describe('Each as name or name@range. Default: all whose action of that name you may run.'),
  input: z.unknown().optional(),
})

const outcome = z.object({
  module: z.string(),
  result: z.unknown().optional(),
  error: z.looseObject({ status: z.int(), code: z.string(), detail: z.string() }).optional(),
})

export const INVOKER_ACTIONS = {
  invoke: nativeAction({
    description: 'Runs the action of one name in several modules, each by itself, in order.',
    access: 'authenticated',
    input: invocation,
    output: z.object({ results: z.array(outcome) }),
    transaction: false,
    async run({ action, modules, input }, call) {
      const results: z.output<typeof outcome>[] = []
      for (const module of modules ?? modulesOffering(call, action)) {
        const name = `${module}/${action}`
        try {
          const result = await runAction(call, call.runtime.catalog.action(name), input)
          results.push({ module, result: await asJson(result) })
        } catch (error) {
          results.push({ module, error: { ...reported(call, name, error) } })
        }
      }
      return { results }
    },
  }),

  runExecution: nativeAction({
    description: 'Runs a saved execution with the rights that its creator has now.',
    access: 'authenticated',
    input: z.strictObject({
      id: reference('core/execution'),
      input: z.json().optional().describe('For its creator: merged over the saved input.'),
    }),
    target: { model: 'execution', input: 'id' },
    transaction: false,
    joinsTransaction: true,
    async run({ id, input }, call) {
      const { execution } = call.runtime.core
      return runExecution(call, await loadAllowed(call, execution, id, RUN_EXECUTION), input)
    },
  }),
}

function modulesOffering({ principal, runtime: { catalog } }: Call, action: string): string[] {
  const modules = [...catalog.modules.keys()].filter((module) => {
    const operation = catalog.operations.get(`${module}/${action}`)
    return module !== 'core' && operation?.type === 'action' && mayRun(principal, operation)
  })
  if (modules.length === 0) throw noSuch('module in which you may run', action)
  return modules.sort()
}

function reported({ runtime, source }: Call, operation: string, err: unknown): Problem {
  const problem = toProblem(err)
  if (problem.status < 500) return problem
  runtime.log.error({ err, operation, requestId: source?.id }, 'An invoked action failed')
  return { ...problem, requestId: source?.id }
}
