import { loadMember } from '../access/load-principal.js'
import type { Principal } from '../access/principal.js'
import { isId } from '../model/ids.js'
import { entryOf } from '../model/memo.js'
import type { Call } from './call.js'

/**
 * A user's rights in the call's tenant, if they are an active member. Unless the call remembers `members`,
 * they are read anew each time, since the transaction may just have changed them.
 */
export function memberOf(call: Call, id: string): Promise<Principal | undefined> {
  const { reader, runtime, principal, members } = call
  async function load(): Promise<Principal | undefined> {
    return isId(id) ? loadMember(reader, runtime, id, principal.tenant) : undefined
  }
  return members ? entryOf(members, `${principal.tenant} ${id}`, load) : load()
}
