import { z } from 'zod'
import type { Call } from '../call.js'
import { OutboundFailure } from '../outbound/outbound.js'
import { describeIssues, parseShape } from '../zod-errors.js'
import { callService, serviceFailure } from './call.js'
import type { Service } from './manifest.js'

const askedShape = z.looseObject({ since: z.string().optional() })
const ids = z.array(z.string()).default([])
const listShape = z.object({
  items: z.array(z.unknown()),
  next: z.string().nullable().default(null),
})
const deltaShape = listShape.extend({
  deleted: ids,
  removed: ids,
  reset: z.boolean().default(false),
  more: z.boolean().default(false),
  since: z.string(),
})
const wholeShape = listShape.extend({
  next: z.null('must be null: a list in pages needs list: "delta"').default(null),
})

/** A list, or with `since` a delta list, in the same shape as those of a model. */
export async function listFromService(
  call: Call,
  service: Service,
  action: string,
  input: unknown,
): Promise<unknown> {
  const ask = async <Answer>(shape: z.ZodType<Answer>, parameters: object): Promise<Answer> => {
    const answer = shape.safeParse(await callService(call, service, action, parameters))
    if (answer.success) return answer.data
    const reason = `gave no valid list: ${describeIssues(answer.error)}`
    throw serviceFailure(service, new OutboundFailure('failed', reason))
  }
  const { since, ...parameters } = parseShape(askedShape, input ?? {}, 'input')
  if (since === undefined) return ask(listShape, parameters)
  if (service.manifest.actions[action]?.list === 'delta') {
    const delta = await ask(deltaShape, { ...parameters, since })
    return { ...delta, reset: delta.reset || since === '' }
  }

  // With nothing kept of earlier answers, all that can be told is whether anything has changed.
  const { items } = await ask(wholeShape, parameters)
  const digest = call.runtime.secrets.sign(`list ${JSON.stringify(items)}`)
  const reset = digest !== since
  const unchanged = { next: null, deleted: [], removed: [], more: false }
  return { items: reset ? items : [], ...unchanged, reset, since: digest }
}
