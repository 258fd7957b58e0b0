import { fieldError } from '../../index.js'
import {
  guardGuest,
  guardGuestDeletion,
  guardRole,
  guardRoleDeletion,
  guardUser,
  guardUserDeletion,
} from './accounts.js'
import { forbidden, requireAdministrator, requireOperator } from './guards.js'
import { guardInvitation } from './invitations.js'
import { guardJob, restartJob } from './jobs.js'
import { core } from './models.js'
import { guardGrantDeletion, guardItemDeletion, guardNewGrant, guardNewItem } from './sharing.js'
import { signInPolicyHooks } from './sign-in-policy.js'
import { setUpTenant } from './tenants.js'

/** Accounts, permissions and jobs. The hooks hold whatever is granted on these models. */
export default core.hooks({
  tenant: {
    afterCreate: (tenant, ctx) => setUpTenant(ctx, tenant),
    beforeUpdate(tenant, ctx) {
      // Its members sign in by that name.
      if (tenant.name !== ctx.previous.name) requireOperator(ctx, 'rename a tenant')
      if (tenant.admin !== undefined)
        throw fieldError('admin', 'read_only', 'can be given only on creation')
    },
    beforeDelete() {
      throw forbidden(
        'A tenant cannot be deleted, since its records would be left without an owner',
      )
    },
  },
  user: {
    beforeCreate: (user, ctx) => guardUser(ctx, user),
    beforeUpdate: (user, ctx) => guardUser(ctx, user, ctx.previous),
    beforeDelete: (user, ctx) => guardUserDeletion(ctx, user),
  },
  guest: {
    beforeCreate() {
      throw forbidden('A guest joins by accepting an invitation')
    },
    beforeUpdate: (guest, ctx) => guardGuest(ctx, guest, ctx.previous),
    beforeDelete: (guest, ctx) => guardGuestDeletion(ctx, guest),
  },
  invitation: {
    beforeCreate: (invitation, ctx) => guardInvitation(ctx, invitation),
    beforeUpdate: (invitation, ctx) => guardInvitation(ctx, invitation, ctx.previous),
  },
  role: {
    beforeCreate: (role, ctx) => guardRole(ctx, role),
    beforeUpdate: (role, ctx) => guardRole(ctx, role, ctx.previous),
    beforeDelete: (role, ctx) => guardRoleDeletion(ctx, role),
  },
  group: {
    beforeDelete: (group, ctx) => requireAdministrator(ctx, group, 'delete a group'),
  },
  groupItem: {
    beforeCreate: (item, ctx) => guardNewItem(ctx, item),
    beforeUpdate: (item, ctx) => requireAdministrator(ctx, item, 'change a group item'),
    beforeDelete: (item, ctx) => guardItemDeletion(ctx, item),
  },
  grant: {
    beforeCreate: (grant, ctx) => guardNewGrant(ctx, grant),
    beforeUpdate: (grant, ctx) => requireAdministrator(ctx, grant, 'change a grant'),
    beforeDelete: (grant, ctx) => guardGrantDeletion(ctx, grant),
  },
  job: {
    beforeCreate() {
      throw forbidden('Only module code can create a job, with ctx.enqueue')
    },
    beforeUpdate: (job, ctx) => restartJob(ctx, job, ctx.previous),
    beforeDelete: (job, ctx) => guardJob(ctx, job),
  },
  attachment: {
    beforeCreate: (attachment, ctx) => requireAdministrator(ctx, attachment, 'attach a module'),
    beforeUpdate: (attachment, ctx) => requireAdministrator(ctx, attachment, 'attach a module'),
    beforeDelete: (attachment, ctx) => requireAdministrator(ctx, attachment, 'attach a module'),
  },
  service: {
    beforeCreate() {
      throw forbidden('A service is added with core/attachService')
    },
    beforeUpdate() {
      throw forbidden('A service is changed with core/attachService')
    },
    beforeDelete: (service, ctx) => requireAdministrator(ctx, service, 'detach a service'),
  },
  signInPolicy: signInPolicyHooks,
  audit: {
    beforeCreate() {
      throw forbidden('Only the server writes the audit trail')
    },
  },
  auditRule: {
    beforeCreate: (rule, ctx) => requireAdministrator(ctx, rule, 'change what is audited'),
    beforeUpdate: (rule, ctx) => requireAdministrator(ctx, rule, 'change what is audited'),
    beforeDelete: (rule, ctx) => requireAdministrator(ctx, rule, 'change what is audited'),
  },
})
