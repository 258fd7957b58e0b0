import { fieldError, OutstationError, reference, z } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import type { Timing } from '../models.js'
import { Timetable } from './timetable.js'

const time = z.iso.datetime({ offset: true })
const orNull = <Shape extends z.ZodType>(shape: Shape) => shape.nullable().default(null)

const timingShape = z.object({
  cron: orNull(z.string().max(200)),
  slots: orNull(z.json()),
  timeZone: z.string().max(100).default('UTC'),
  weekdays: orNull(z.json()),
  holidays: orNull(z.json()),
  onHolidays: z.enum(['skip', 'also', 'only']).default('skip'),
  validFrom: orNull(time),
  validUntil: orNull(time),
  place: orNull(z.object({ lat: z.number().min(-90).max(90), lon: z.number().min(-180).max(180) })),
})

export const previewInput = z.strictObject({
  schedule: reference('schedule').optional(),
  timing: timingShape.optional().describe('In place of a schedule: the fields of an unsaved one.'),
  after: time.optional().describe('Default: now.'),
  count: z.int().min(1).max(100).default(5),
  onePerDay: z.boolean().default(false),
})

export async function nextRuns(
  ctx: AutomationContext,
  input: z.output<typeof previewInput>,
): Promise<{ times: string[] }> {
  const { after, count, onePerDay } = input
  const timetable = new Timetable(await timingOf(ctx, input))
  const times = timetable.list(after ? Date.parse(after) : Date.now(), count, onePerDay)
  return { times: times.map((one) => new Date(one).toISOString()) }
}

async function timingOf(
  ctx: AutomationContext,
  { schedule, timing }: z.output<typeof previewInput>,
): Promise<Timing> {
  if (timing) return timing
  if (!schedule) throw fieldError('schedule', 'required', 'or timing is required')
  const stored = await ctx.data('schedule').get(schedule)
  if (stored) return stored
  throw new OutstationError('not_found', 'There is no such schedule')
}
