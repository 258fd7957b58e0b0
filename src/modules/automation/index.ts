import { reference, z } from '../../index.js'
import { definition } from './definition.js'
import { guardHistory } from './guards.js'
import { guardRule } from './rules/check.js'
import { trialInput, trialOutput, tryRule } from './rules/dry-run.js'
import { newToken, receive } from './rules/incoming.js'
import { observeForRules } from './rules/observe.js'
import { ATTEMPTS, perform } from './runs/perform.js'
import { retry, tidy } from './runs/upkeep.js'
import { prepareSchedule } from './schedules/hooks.js'
import { awaitNext, occur, runNow } from './schedules/occur.js'
import { nextRuns, previewInput } from './schedules/preview.js'
import { DELIVERY_ATTEMPTS, deliver } from './webhooks/deliver.js'
import { checkWebhook, randomSecret, replaceSecret } from './webhooks/endpoints.js'
import { replay, send, sendInput } from './webhooks/send.js'

/** For `connect<[AutomationModule]>` and `use<AutomationModule>('^1')`. */
export type AutomationModule = typeof automation

const queued = z.object({ delivery: z.string() })

/** The input and the target of an action on one record. */
function about<Model extends string>(model: Model) {
  const input = z.strictObject({ [model]: reference(model) } as Record<Model, z.ZodString>)
  return { input, target: { model, input: model } }
}

const automation = definition
  .jobs((job) => ({
    occur: job({
      description: 'Starts the run of a schedule that is due.',
      input: z.object({ schedule: z.string() }),
      runAs: 'owner',
      transaction: true,
      run: ({ schedule }, ctx) => occur(ctx, schedule),
    }),
    perform: job({
      description: 'Runs the executions of a schedule or a rule.',
      input: z.object({ byHand: z.boolean() }),
      attempts: ATTEMPTS,
      timeoutSeconds: 6 * 3600,
      run: ({ byHand }, ctx) => perform(ctx, byHand),
    }),
    deliver: job({
      description: 'Posts a message to a webhook.',
      input: queued,
      runAs: 'owner',
      attempts: DELIVERY_ATTEMPTS,
      retrySeconds: 5,
      run: ({ delivery }, ctx) => deliver(ctx, delivery),
    }),
    tidy: job({
      description: 'Deletes old history, and mends what a lost job has left waiting.',
      cron: '23 * * * *',
      run: (_input, ctx) => tidy(ctx),
    }),
  }))
  .hooks({
    schedule: {
      beforeCreate: (schedule, ctx) => prepareSchedule(schedule, ctx),
      beforeUpdate: (schedule, ctx) => prepareSchedule(schedule, ctx, ctx.previous),
      afterCreate: (schedule, ctx) => awaitNext(ctx, schedule),
      async afterUpdate(schedule, ctx) {
        const { nextAt, passedAt } = ctx.previous
        // After an occurrence, it is the end of the run that does this.
        if (schedule.nextAt !== nextAt && schedule.passedAt === passedAt)
          await awaitNext(ctx, schedule)
      },
    },
    rule: {
      beforeCreate: (rule, ctx) => guardRule(rule, ctx),
      beforeUpdate: (rule, ctx) => guardRule(rule, ctx, ctx.previous),
    },
    webhook: {
      beforeCreate(webhook) {
        webhook.secret ??= randomSecret()
        checkWebhook(webhook)
      },
      beforeUpdate: checkWebhook,
    },
    run: {
      beforeCreate: guardHistory,
      beforeUpdate: guardHistory,
      async afterDelete({ schedule, endedAt }, ctx) {
        if (schedule && !endedAt)
          await awaitNext(ctx, await ctx.asOwner().data('schedule').get(schedule))
      },
    },
    delivery: { beforeCreate: guardHistory, beforeUpdate: guardHistory },
  })
  .observe({ model: 'rule', field: 'source', run: observeForRules })
  .routes({
    receive: {
      description: 'Fires a rule whose trigger is webhook. Its token goes into X-Token or ?token=.',
      method: 'POST',
      path: '/hooks/:rule',
      access: 'public',
      runAs: 'owner',
      run: (request, ctx) => receive(ctx, ctx.params.rule as string, request),
    },
  })
  .actions((action) => ({
    nextRuns: action({
      description: 'When a schedule would occur, whether or not it is switched on.',
      input: previewInput,
      output: z.object({ times: z.array(z.string()) }),
      transaction: false,
      run: (input, ctx) => nextRuns(ctx, input),
    }),
    runNow: action({
      ...about('schedule'),
      description: "Starts a run of a schedule's executions.",
      access: 'authenticated',
      output: z.object({ run: z.string() }),
      run: ({ schedule }, ctx) => runNow(ctx, schedule),
    }),
    listTriggers: action({
      description: "What a rule's source can be.",
      output: z.object({ models: z.array(z.string()), events: z.array(z.string()) }),
      transaction: false,
      run: (_input, { registry }) => ({ models: registry.models(), events: registry.events() }),
    }),
    tryRule: action({
      label: 'Try a rule',
      description: 'Says what a rule would do with a sample, and does none of it.',
      input: trialInput,
      output: trialOutput,
      transaction: false,
      run: (input, ctx) => tryRule(ctx, input),
    }),
    retry: action({
      ...about('run'),
      description: 'Goes on with a failed run of a rule, from the step that failed.',
      access: 'authenticated',
      run: ({ run }, ctx) => retry(ctx, run),
    }),
    // These two have no transaction so that no device can queue them, and keep the answer.
    newToken: action({
      ...about('rule'),
      description: 'Gives a rule whose trigger is webhook a new token, which is shown once.',
      access: 'authenticated',
      output: z.object({ path: z.string(), token: z.string() }),
      transaction: false,
      run: ({ rule }, ctx) => newToken(ctx, rule),
    }),
    newSecret: action({
      ...about('webhook'),
      description: 'Gives a webhook a new secret, which is shown once.',
      output: z.object({ secret: z.string() }),
      transaction: false,
      run: ({ webhook }, ctx) => replaceSecret(ctx, webhook),
    }),
    sendWebhook: action({
      label: 'Send to a webhook',
      description: 'Posts a signed message after the commit, and tries again for a day.',
      input: sendInput,
      target: { model: 'webhook', input: 'webhook' },
      output: queued,
      run: (input, ctx) => send(ctx, input),
    }),
    replay: action({
      ...about('delivery'),
      description: 'Sends a message once more, with the same id.',
      output: queued,
      run: ({ delivery }, ctx) => replay(ctx, delivery),
    }),
  }))

export default automation
