import { type ContextOf, defineModule, f, model } from '../../index.js'

// An empty list in `readBy` leaves a field to administrators.
const ADMINISTRATORS = [] as const

/** What ties a record to its entry. */
const ENTRY_FIELDS = {
  ldapProvider: f.text({ max: 200, readBy: ADMINISTRATORS, label: 'Provider' }),
  ldapKey: f.text({
    max: 300,
    readBy: ADMINISTRATORS,
    label: 'Key',
    description: 'What identifies the entry across renames. Without one, it is matched by name.',
  }),
  ldapDn: f.text({ max: 10_000, readBy: ADMINISTRATORS, label: 'DN' }),
  ldapReadAt: f.datetime({
    readBy: ADMINISTRATORS,
    label: 'Last read',
    description: 'When the values that were last written had been read.',
  }),
  ldapMissing: f.boolean({
    default: false,
    readBy: ADMINISTRATORS,
    label: 'Entry is gone',
    description: 'Its entry is gone, and no later sync deletes it for that.',
  }),
}

const GROUP_FIELDS = {
  ...ENTRY_FIELDS,
  ldapName: f.text({ max: 1000, readBy: ADMINISTRATORS, label: 'Name in the directory' }),
}

const UNIQUE_KEY = [['ldapProvider', 'ldapKey']] as const

const models = {
  user: model({
    label: 'Directory user',
    description: 'A user who signs in with the password that a directory has.',
    extends: 'core/user',
    fields: {
      ...ENTRY_FIELDS,
      ldapRoles: f.json({
        readBy: ADMINISTRATORS,
        label: 'Roles from the directory',
        description: 'The ids of the roles that the directory gave, and can take back.',
      }),
      ldapDisabled: f.boolean({
        default: false,
        readBy: ADMINISTRATORS,
        label: 'Disabled by a sync',
        description: 'A sync disabled the user, and enables them again when their entry allows it.',
      }),
      userAttributes: f.json({
        readBy: ADMINISTRATORS,
        description: "With writeUserAttributesMap: the entry's attributes, by name.",
      }),
    },
    unique: UNIQUE_KEY,
  }),

  group: model({
    label: 'Directory group',
    description: 'A role that the members of a group in a directory have.',
    extends: 'core/role',
    fields: GROUP_FIELDS,
    unique: UNIQUE_KEY,
  }),

  class: model({
    description: 'A class from a directory. Its teachers and students can read it.',
    fields: {
      name: f.text({ required: true, max: 200, fold: true }),
      teachers: f.refs('core/user', { default: [], onDelete: 'setNull' }),
      students: f.refs('core/user', { default: [], onDelete: 'setNull' }),
      ...GROUP_FIELDS,
    },
    unique: UNIQUE_KEY,
    access: [
      {
        to: 'authenticated',
        allow: ['read'],
        where: { $or: [{ teachers: '$user' }, { students: '$user' }] },
      },
    ],
    creatorAccess: false,
  }),

  run: model({
    description: 'One sync of one provider. Operators get its report from ldap/getReport.',
    fields: {
      provider: f.text({ required: true, max: 200 }),
      state: f.choice(['running', 'done', 'failed'], { required: true }),
      leaseEndsAt: f.datetime({ description: 'Until when no other run of the provider starts.' }),
      summary: f.json(),
      // It names the users of every tenant, so it is not for the first tenant's administrators.
      report: f.secret(),
    },
    indexes: [['provider', 'state']],
    creatorAccess: false,
  }),
}

export const definition = defineModule({
  name: 'ldap',
  version: '1.0.0',
  description: 'Sign-in, users and groups from LDAP and Active Directory.',
  models,
})

export type LdapContext = ContextOf<typeof definition>
