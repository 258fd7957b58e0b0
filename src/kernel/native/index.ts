import { addSignInHooks } from '../auth/user-hooks.js'
import type { Natives } from '../live.js'
import { sendMail } from '../mail/mailer.js'
import { ACCESS_ACTIONS } from './access.js'
import { BACKUPS } from './backups.js'
import { FILE_ACTIONS, FILE_JOBS } from './files.js'
import { HOUSEKEEPING_JOBS } from './housekeeping.js'
import { INVITATION_ACTIONS } from './invitations.js'
import { INVOKER_ACTIONS } from './invokers.js'
import { MODULE_ACTIONS } from './modules.js'
import { MONITORING_ACTIONS } from './monitoring.js'
import { PASSWORD_RESET } from './password-reset.js'
import { RIGHTS_ACTIONS } from './rights.js'
import { SERVICE_ACTIONS } from './services.js'
import { SIGN_IN } from './sign-in.js'
import { TENANT_ACTIONS } from './tenants.js'

export const NATIVES: Natives = {
  actions: {
    ...ACCESS_ACTIONS,
    ...RIGHTS_ACTIONS,
    ...TENANT_ACTIONS,
    ...INVITATION_ACTIONS,
    ...PASSWORD_RESET.actions,
    ...SIGN_IN.actions,
    ...MODULE_ACTIONS,
    ...INVOKER_ACTIONS,
    ...SERVICE_ACTIONS,
    ...MONITORING_ACTIONS,
    ...BACKUPS.actions,
    ...FILE_ACTIONS,
  },
  jobs: {
    sendMail,
    ...HOUSEKEEPING_JOBS,
    ...PASSWORD_RESET.jobs,
    ...SIGN_IN.jobs,
    ...BACKUPS.jobs,
    ...FILE_JOBS,
  },
  addUserHooks: addSignInHooks,
}
