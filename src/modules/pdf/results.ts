import { type HookRecord, OutstationError, z } from '../../index.js'
import type { PdfContext } from './definition.js'
import { refusal } from './errors.js'
import type { models } from './models.js'
import type { Printer } from './printer.js'
import { linked, parseDocument, unreadable, withValues } from './stored.js'

// A result counts how often it was asked for. A job belongs to one such generation, and runs with
// the rights of whoever caused it. One that has been overtaken leaves the result alone.

type Result = HookRecord<typeof models.result.fields>

/** With pauses of up to an hour, these wait about a day for a device to upload its files. */
export const ATTEMPTS = 32
const ATTEMPTS_AFTER_A_CRASH = 3

const SOURCES = ['name', 'template', 'variables', 'attachments'] as const
const NO_DOCUMENT = { content: null, pages: null, warnings: null }

export const order = z.object({
  result: z.string(),
  tenant: z.string(),
  createdAt: z.string(),
  generation: z.int(),
})
export const stored = z.object({
  file: z.object({ id: z.string(), name: z.string(), type: z.string(), size: z.int() }),
  pages: z.int(),
  warnings: z.array(z.string()),
})
export const report = order.extend({ outcome: z.union([stored, z.object({ error: z.string() })]) })

type Order = z.output<typeof order>
type Report = z.output<typeof report>

export function orderFor({ id, tenant, createdAt, generation }: Readonly<Result>): Order {
  return { result: id, tenant, createdAt, generation }
}

/** A deleted result's id can be given to a new one, whose generations start again. */
function isCurrent(order: Order, result: Omit<Order, 'result'> | undefined): boolean {
  return result?.createdAt === order.createdAt && result.generation === order.generation
}

/** Begins a new generation if the write changes what the document is made of. */
export function noteChanges(result: Result, previous?: Readonly<Partial<Result>>): void {
  if (typeof result.variables !== 'object' || Array.isArray(result.variables)) {
    throw refusal({ field: 'variables', code: 'type', message: 'must be an object' })
  }
  const isChanged = SOURCES.some(
    (name) => JSON.stringify(result[name]) !== JSON.stringify(previous?.[name]),
  )
  if (!isChanged && !result.regenerate) return
  result.generation += 1
  result.error = null
  if (result.template) result.state = 'pending'
  else Object.assign(result, NO_DOCUMENT, { state: 'empty' })
}

/** `undefined` if a later write has taken over. Throws if it should be tried again. */
export async function generate(
  printer: Printer,
  ctx: PdfContext & { job: { attempt: number } },
  order: Order,
  files: PdfContext['files'],
): Promise<Report['outcome'] | undefined> {
  const id = order.result
  try {
    const result = await ctx.data('result').get(id)
    if (!result) throw unreadable('result', id)
    if (!isCurrent(order, result)) return undefined
    const attachments = await linked(ctx.data('attachment'), result.attachments, 'attachment')
    const input = parseDocument({
      ...withValues({ name: result.name, variables: result.variables }),
      templateId: result.template ?? undefined,
      attachments: attachments.map(({ content }) => ({ id: content.id })),
    })
    return await printer.store(ctx, input, files)
  } catch (error) {
    const isKnown = error instanceof OutstationError
    const mayPass = isKnown && ['incomplete', 'too_fast', 'unavailable'].includes(error.code)
    if (mayPass && ctx.job.attempt < ATTEMPTS) throw error
    if (isKnown) return { error: error.message }
    if (ctx.job.attempt < ATTEMPTS_AFTER_A_CRASH) throw error
    ctx.log.error({ err: error, result: id }, 'A PDF result could not be made')
    return { error: 'Something went wrong on the server. Its log has the cause' }
  }
}

/** A failure takes the earlier document away, as that is no longer what the result describes. */
export async function record(ctx: PdfContext, report: Report) {
  const { result: id, outcome } = report
  const results = ctx.data('result')
  if (!isCurrent(report, await results.get(id))) return
  if ('error' in outcome) {
    await results.update(id, { ...NO_DOCUMENT, state: 'failed', error: outcome.error })
  } else {
    const { file, pages, warnings } = outcome
    await results.update(id, { state: 'ready', content: file, pages, warnings })
  }
}
