import { type ContextOf, defineModule, z } from '../../index.js'
import { models } from './models.js'

export const definition = defineModule({
  name: 'automation',
  version: '1.0.0',
  description: 'Schedules, rules and webhooks.',
  models,
  settings: z.object({
    keepDays: z.int().min(1).max(3650).default(30).describe('For runs and deliveries.'),
  }),
})

export type AutomationContext = ContextOf<typeof definition>

/** The rights that conditions are tested and executions are run with. */
export type Rights = Pick<ReturnType<AutomationContext['as']>, 'data' | 'can' | 'call' | 'matches'>

/** `null` stands for the owner, as in `createdBy`. */
export function rightsOf(ctx: AutomationContext, user: string | null): Rights {
  return user === null ? ctx.asOwner() : ctx.as(user)
}
