import { fieldError } from '../../index.js'
import { guardRights } from './accounts.js'
import { type Core, type CoreContext, forbidden, requireAdministrator } from './guards.js'

export async function guardInvitation(
  ctx: CoreContext,
  invitation: Core<'invitation'>,
  previous?: Core<'invitation'>,
): Promise<void> {
  // Only the owner's records have no creator.
  if (invitation.createdBy !== null)
    throw forbidden('Invitations are made by the action core/invite')
  requireAdministrator(ctx, invitation, 'change an invitation')
  for (const name of ['email', 'expiresAt'] as const) {
    if (!previous || invitation[name] === previous[name]) continue
    throw fieldError(name, 'read_only', 'cannot be changed. Invite again instead')
  }
  await guardRights(ctx, invitation, previous)
}
