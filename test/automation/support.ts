import { defineModule, f, model, OutstationError, z } from 'outstation'
// CEL knows a timestamp by the class `Date`, so it must load before a test replaces that.
import '../../src/modules/automation/index.js'
import { createCaller } from '../../src/testing/caller.js'
import { advanceClock } from '../support/clock.js'
import { fieldwork } from '../support/fieldwork.js'
import { recordingLog, serverForTest } from '../support/servers.js'

/** Its entries show what has run. `outside.handle` stands for a call to another system. */
function journalModule(outside) {
  return defineModule({
    name: 'journal',
    version: '1.0.0',
    models: {
      entry: model({
        fields: { text: f.text(), data: f.json(), number: f.serial() },
        access: [{ to: 'authenticated', allow: ['create'] }],
      }),
    },
    events: { announced: z.object({ news: z.string() }) },
  }).actions((action) => ({
    announce: action({
      input: z.object({ news: z.string(), isUndone: z.boolean().optional() }),
      async run({ news, isUndone }, ctx) {
        await ctx.emit('announced', { news })
        if (isUndone) throw new OutstationError('conflict', 'Undone')
      },
    }),
    multiply: action({
      async run(_input, ctx) {
        for (let count = 0; count < 40; count++) await ctx.data('entry').create({})
      },
    }),
    callOut: action({
      input: z.json().optional(),
      access: 'authenticated',
      transaction: false,
      run: (input) => outside.handle(input),
    }),
  }))
}

export async function automationForTest({ modules = [], settings = {} } = {}) {
  const log = recordingLog()
  const outside = { handle: async (input) => input }
  const server = await serverForTest({
    modules: [fieldwork, journalModule(outside), ...modules],
    log,
    settings: { modules: ['automation'], sessions: { tokenMinutes: 525_600 }, ...settings },
  })
  const { admin } = server

  const execution = async (operation, input, user = admin) =>
    (await user.data('core/execution').create({ name: operation, operation, input })).id
  const grant = (user, operation, target) =>
    admin.data('core/grant').create({ subject: `user:${user.id}`, operation, ...target })
  async function entries(user = admin) {
    await server.settleJobs()
    return user.data('journal/entry').list({ sort: ['number'] })
  }

  return {
    server,
    admin,
    log,
    outside,
    execution,
    grant,
    entries,
    jobs: admin.data('fieldwork/job'),
    rules: admin.data('automation/rule'),
    schedules: admin.data('automation/schedule'),
    texts: async (user = admin) => (await entries(user)).map(({ text }) => text),
    /** An execution that writes this text into the journal. */
    writing: (text, user = admin) => execution('journal/entry.create', { text }, user),
    /** A rule on jobs that writes `entry`, which may hold expressions, into the journal. */
    async rule(fields, entry = { text: '{{ record.title }}' }, user = admin) {
      const steps = [{ execution: await execution('journal/entry.create', {}, user), input: entry }]
      const source = fields.trigger ? {} : { trigger: 'change', source: 'fieldwork/job' }
      return user.data('automation/rule').create({ name: 'Rule', ...source, steps, ...fields })
    },
    /** Someone who is no administrator, and may make schedules and rules. */
    async author(login, roles = []) {
      const user = await admin.createUser({ login, roles })
      for (const name of ['schedule', 'rule']) {
        await grant(user, 'create', { model: `automation/${name}` })
      }
      return user
    },
    /** The administrator, by way of an API key. */
    async robot() {
      const expiresAt = new Date(Date.now() + 3_600_000).toISOString()
      const { key } = await admin.call('core/createApiKey', {
        name: 'Robot',
        scope: ['*'],
        expiresAt,
      })
      return createCaller(server.url, key)
    },
    async runs(where = {}) {
      await server.settleJobs()
      return admin.data('automation/run').list({ where, sort: ['dueAt', 'createdAt'] })
    },
    async pass(seconds) {
      await server.settleJobs()
      advanceClock(seconds)
      await server.settleJobs()
    },
  }
}

/** Resolves with the message of the error that it must end in. */
export function refusalOf(attempt: Promise<unknown>) {
  return attempt.then(
    () => 'It was accepted',
    ({ message }) => message,
  )
}
