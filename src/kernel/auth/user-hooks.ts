import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { WritingCall } from '../call.js'
import type { HookFunction, LiveModel } from '../live.js'
import { CALL } from '../native/define.js'
import { USER_TABLES } from '../system-tables.js'
import { fileNames, nameKeys } from './names.js'

type UserHook = (user: Row, ctx: { [CALL]: WritingCall; previous?: Row }) => Promise<void>

const refileNames: UserHook = async (user, { [CALL]: call, previous }) => {
  if (previous && nameKeys(previous).join() === nameKeys(user).join()) return
  await fileNames(call.transaction, user)
}

const forgetUser: UserHook = async ({ id }, { [CALL]: { transaction } }) => {
  for (const table of USER_TABLES) {
    for (const row of await findWhere(transaction, table, { user: id })) {
      await transaction.delete(table, row)
    }
  }
}

/** Keeps what the server holds about signing in in step with `core/user`. */
export function addSignInHooks(model: LiveModel): void {
  const { hooks } = model
  const added = { afterCreate: refileNames, afterUpdate: refileNames, afterDelete: forgetUser }
  for (const name of ['afterCreate', 'afterUpdate', 'afterDelete'] as const) {
    // First, so that a later hook which writes the user again has the last word.
    hooks[name] = [{ model, run: added[name] as HookFunction }, ...(hooks[name] ?? [])]
  }
}
