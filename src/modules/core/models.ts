import { defineModule, f, model } from '../../index.js'
import { auditModels } from './audit-models.js'
import { operationModels } from './operation-models.js'
import { signInModels } from './sign-in-models.js'

// An empty list in `readBy` or `writeBy` leaves a field to administrators.
const ADMINISTRATORS = [] as const
const ID = '[A-Za-z0-9_-]{1,64}'

/** Whoever shared a record can see that they did, and take it back. The hooks check the rest. */
const SHARERS = [
  { to: 'authenticated', allow: ['create'] },
  { to: 'authenticated', allow: ['read', 'delete'], where: { createdBy: '$user' } },
] as const

const models = {
  tenant: model({
    description: 'An organisation. Every record belongs to one.',
    fields: {
      name: f.text({ required: true, max: 100, fold: true, unique: 'server' }),
      admin: f.json({
        transient: true,
        description: 'On creation: { login, password } of its administrator.',
      }),
    },
    creatorAccess: false,
  }),

  user: model({
    description: "An account. Members of a tenant can read each other's id and name.",
    fields: {
      login: f.text({ required: true, max: 200, fold: true, unique: true, readBy: ADMINISTRATORS }),
      password: f.secret({ hashed: true, min: 8, max: 1024, writeBy: ADMINISTRATORS }),
      email: f.text({
        max: 320,
        fold: true,
        pattern: '^[^\\s@]+@[^\\s@]+$',
        readBy: ADMINISTRATORS,
      }),
      phone: f.text({ max: 50, readBy: ADMINISTRATORS }),
      name: f.text({ max: 200, fold: true }),
      disabled: f.boolean({ default: false, readBy: ADMINISTRATORS }),
      roles: f.refs('role', { default: [], onDelete: 'setNull', readBy: ADMINISTRATORS }),
      tenants: f.refs('tenant', {
        default: [],
        readBy: ADMINISTRATORS,
        description: 'The tenants that the user is a member of besides their own.',
      }),
      defaultTenant: f.text({
        readOnly: true,
        readBy: ADMINISTRATORS,
        description:
          'Where a sign-in that names no tenant leads. The user sets it with core/setDefaultTenant.',
      }),
      attributes: f.json({
        readBy: ADMINISTRATORS,
        description: 'An object whose values grants can use as $user.attributes.NAME.',
      }),
    },
    access: [{ to: 'authenticated', allow: ['read'] }],
    creatorAccess: false,
  }),

  guest: model({
    description: "A member whose account is another tenant's. Deleting this ends the membership.",
    fields: {
      user: f.ref('user', { readOnly: true, unique: true, onDelete: 'cascade' }),
      roles: f.refs('role', { default: [], onDelete: 'setNull' }),
      attributes: f.json({ description: "Takes the place of the account's own in this tenant." }),
    },
    access: [{ to: 'authenticated', allow: ['read', 'delete'], where: { user: '$user' } }],
    creatorAccess: false,
  }),

  invitation: model({
    description:
      'An invitation that core/invite made and nobody has accepted. Delete it to withdraw it.',
    fields: {
      email: f.text({ required: true, max: 320, fold: true }),
      roles: f.refs('role', { default: [], onDelete: 'setNull' }),
      attributes: f.json(),
      expiresAt: f.datetime({ required: true }),
    },
    creatorAccess: false,
  }),

  role: model({
    description: 'A name for a set of users, which rules and grants can refer to.',
    fields: {
      name: f.text({ required: true, max: 200, unique: true }),
      roles: f.refs('role', {
        default: [],
        onDelete: 'setNull',
        description: 'The roles that this one is itself a member of.',
      }),
    },
    creatorAccess: false,
  }),

  group: model({
    description: 'A set of records that grants can refer to as one.',
    fields: { name: f.text({ required: true, max: 200 }) },
    creatorAccess: false,
  }),

  groupItem: model({
    description: "One record's place in a group.",
    fields: {
      group: f.ref('group', { required: true, onDelete: 'cascade' }),
      model: f.text({ required: true, max: 100 }),
      record: f.text({ required: true, pattern: `^${ID}$` }),
    },
    unique: [['record', 'model', 'group']],
    access: SHARERS,
    creatorAccess: false,
  }),

  grant: model({
    description: 'An allow or a deny: on a model, a record or a group, or on the operation itself.',
    fields: {
      subject: f.text({ required: true, pattern: `^(user|role|tenant):${ID}$` }),
      effect: f.choice(['allow', 'deny'], { default: 'allow' }),
      operation: f.text({ required: true, max: 100 }),
      model: f.text({ max: 100 }),
      where: f.json(),
      check: f.json(),
      record: f.text({ pattern: `^${ID}$` }),
      group: f.ref('group', { onDelete: 'cascade' }),
    },
    access: SHARERS,
    creatorAccess: false,
  }),

  job: model({
    description: 'A job that has not yet succeeded. Delete it to cancel it.',
    fields: {
      name: f.text({ readOnly: true }),
      version: f.text({ readOnly: true, description: 'The version of its module that runs it.' }),
      input: f.secret(),
      runAs: f.choice(['user', 'owner', 'operator'], { readOnly: true }),
      delegation: f.json({
        readOnly: true,
        description: 'The limits of the API key or issued session that enqueued it.',
      }),
      causes: f.json({ readOnly: true, description: 'What led to it, such as a chain of rules.' }),
      state: f.choice(['waiting', 'running', 'failed'], {
        required: true,
        description: 'Set it to waiting to run a failed or delayed job now.',
      }),
      runAt: f.datetime({ readOnly: true }),
      attempts: f.integer({ readOnly: true }),
      error: f.text({ readOnly: true, description: 'Why the last attempt failed.' }),
      lease: f.text({ readOnly: true }),
    },
    indexes: [['name', 'state']],
    creatorAccess: false,
  }),

  attachment: model({
    description:
      "The tenant's versions and settings of one module. Without one, it has all versions.",
    fields: {
      module: f.text({ required: true, max: 100, unique: true }),
      range: f.text({
        default: '*',
        max: 100,
        description: 'Callers get the newest version in it.',
      }),
      enabled: f.boolean({ default: true }),
      settings: f.json({ description: 'As the settings of the module describe them.' }),
    },
    creatorAccess: false,
  }),

  ...auditModels,
  ...operationModels,
  ...signInModels,
}

export const core = defineModule({
  name: 'core',
  version: '1.0.0',
  description: 'Tenants, users, roles, groups, grants, jobs and the audit trail.',
  models,
})

export type CoreModels = {
  [Name in keyof typeof models as `core/${Name}`]: (typeof models)[Name]['fields']
}

declare module '../../index.js' {
  interface BuiltInModels extends CoreModels {}
}
