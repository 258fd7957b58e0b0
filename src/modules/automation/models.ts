import { f, model, type RecordOf } from '../../index.js'

const name = f.text({ required: true, max: 200, fold: true })
const description = f.text({ max: 2000 })
const enabled = f.boolean({ default: true })

/** The fields of a schedule that say when it occurs. */
export const TIMING_FIELDS = {
  cron: f.text({ max: 200, description: 'Five fields, or six with seconds first.' }),
  slots: f.json({
    description:
      'In place of cron: a list of {from, until?, everyMinutes?}, such as 08:00 or sunset-30.',
  }),
  timeZone: f.text({ default: 'UTC', max: 100 }),
  weekdays: f.json({ description: 'A list of mon to sun. Default: all.' }),
  holidays: f.json({ description: 'A list of dates: 2027-03-26, or 12-25 for every year.' }),
  onHolidays: f.choice(['skip', 'also', 'only'], { default: 'skip' }),
  validFrom: f.datetime(),
  validUntil: f.datetime(),
  place: f.point({ description: 'Where the sun rises and sets.' }),
}

const schedule = model({
  description: 'Runs saved executions at set times.',
  fields: {
    name,
    description,
    enabled,
    ...TIMING_FIELDS,
    executions: f.refs('core/execution', { default: [], onDelete: 'setNull' }),
    runBy: f.text({
      readOnly: true,
      max: 64,
      description: 'The id of whoever last set it. They must be allowed to run its executions.',
    }),
    nextAt: f.datetime({ readOnly: true, label: 'Next run' }),
    passedAt: f.datetime({ description: 'Its occurrences up to this time have been dealt with.' }),
  },
  access: [{ to: 'authenticated', allow: ['automation/runNow'], where: { createdBy: '$user' } }],
})

/** The fields of a rule that say what it does. */
export const LOGIC_FIELDS = {
  trigger: f.choice(['change', 'event', 'schedule', 'webhook'], { required: true }),
  source: f.text({ max: 200, description: 'The model or the event, as module/name.' }),
  on: f.json({ description: 'A list of create, update and delete. Default: the first two.' }),
  where: f.json({ description: 'A filter for the record.' }),
  whereBefore: f.json({ description: 'A filter for the record as it was.' }),
  becomes: f.boolean({ default: false, description: 'Only if it did not match where before.' }),
  schedule: f.ref('schedule', { onDelete: 'setNull' }),
  sources: f.json({ description: 'By name, {execution, input?} of a saved read.' }),
  condition: f.text({ max: 5000, description: 'A CEL expression.' }),
  steps: f.json({ description: 'A list of {execution, input?, name?}.' }),
  debounceSeconds: f.integer({ default: 0, min: 0, max: 86_400 }),
}

const rule = model({
  description: 'Runs saved executions when something happens that its creator can see.',
  fields: {
    name,
    description,
    enabled,
    ...LOGIC_FIELDS,
    executions: f.refs('core/execution', {
      default: [],
      readOnly: true,
      onDelete: 'setNull',
      description: 'Those that it was saved with. Another that takes the id of one is not run.',
    }),
    stoppedBecause: f.text({ max: 2000 }),
    tokenHash: f.secret(),
  },
  indexes: [['source', 'enabled']],
  access: [{ to: 'authenticated', allow: ['automation/newToken'], where: { createdBy: '$user' } }],
})

// The history holds plain ids: it outlives what it is about, and deleting that has nothing to cascade to.
const id = f.text({ max: 64 })

const run = model({
  description: 'One occurrence of a schedule, or one firing of a rule.',
  fields: {
    name: f.text({ max: 200, description: 'That of its schedule or rule.' }),
    schedule: id,
    rule: id,
    user: f.text({ max: 64, description: 'Whose rights it has. They can read this.' }),
    state: f.choice(['waiting', 'running', 'done', 'skipped', 'failed'], { required: true }),
    subject: f.text({
      max: 300,
      description: "The record's id, or the id of an incoming message.",
    }),
    dueAt: f.datetime({ required: true }),
    endedAt: f.datetime(),
    steps: f.json({ description: 'Those that have ended, as {execution, name, error}.' }),
    error: f.text({ max: 2000 }),
    origin: f.text({ max: 64, description: 'The same for all runs that one firing has led to.' }),
    repeats: f.integer({ default: 0, description: 'How often its own rule is among its causes.' }),
    job: id,
    // It holds records, which must not stay readable by way of the history.
    progress: f.secret(),
  },
  indexes: [
    ['rule', 'subject'],
    ['rule', 'state'],
    ['schedule', 'state'],
    ['state'],
    ['endedAt'],
    ['origin'],
    ['job'],
  ],
  access: [{ to: 'authenticated', allow: ['read', 'automation/retry'], where: { user: '$user' } }],
  creatorAccess: false,
})

const webhook = model({
  description: 'An address that automation/sendWebhook posts signed messages to.',
  fields: {
    name,
    description,
    enabled,
    url: f.text({ required: true, max: 2000, label: 'URL' }),
    secret: f.secret({ max: 100, description: 'whsec_ and base64. Default: a new one.' }),
    formerSecret: f.secret({ max: 100 }),
    formerSecretUntil: f.datetime(),
  },
})

const delivery = model({
  description: 'One message to one webhook, with its attempts.',
  fields: {
    webhook: f.text({ required: true, max: 64 }),
    webhookCreatedAt: f.datetime({ description: 'Tells it from a later one with the same id.' }),
    type: f.text({ required: true, max: 200 }),
    data: f.json(),
    state: f.choice(['waiting', 'delivered', 'failed'], { required: true }),
    attempts: f.json({ description: 'The latest, as {at, status, detail}.' }),
    endedAt: f.datetime(),
    job: id,
  },
  indexes: [['webhook', 'state'], ['state'], ['endedAt']],
  creatorAccess: false,
})

export const models = { schedule, rule, run, webhook, delivery }

export type Schedule = RecordOf<typeof schedule.fields>
export type Timing = Pick<Schedule, keyof typeof TIMING_FIELDS>
export type Rule = RecordOf<typeof rule.fields>
export type Logic = Pick<Rule, keyof typeof LOGIC_FIELDS>
export type Run = RecordOf<typeof run.fields>
export type Delivery = RecordOf<typeof delivery.fields>
