import { OutstationError } from '../../model/errors.js'
import { hasLapsed } from '../auth/session.js'
import { rightsOf } from '../auth/session-rights.js'
import { type Call, newCall, type Runtime, runtimeOf, type Source } from '../call.js'
import { SESSIONS } from '../system-tables.js'

// A link carries no right of its own. It stands for its maker's session, for one file and a short
// time, so it stops working when they lose the record or sign out.

type Claim = [session: string, tenant: string, expires: number]

const contextOf = (file: string): string => `file link 1 ${file}`

export function signLink(
  { runtime, session, principal }: Call,
  file: string,
  expires: number,
): string {
  if (!session) throw new OutstationError('invalid', 'A link needs a session, which a job has not')
  const claim: Claim = [session, principal.tenant, expires]
  return runtime.secrets.seal(JSON.stringify(claim), contextOf(file))
}

export async function callOfLink(
  common: Runtime,
  { file, token, source }: { file: string; token: string; source: Source },
): Promise<Call> {
  const { store, secrets } = common
  const claim = secrets.unseal(token, contextOf(file))
  const [id, tenant, expires]: Claim = claim ? JSON.parse(claim) : ['', '', 0]
  const session = expires > Date.now() ? await store.load(SESSIONS, id) : undefined
  if (session && !hasLapsed(session)) {
    const runtime = await runtimeOf(common, store, tenant)
    const principal = await store.snapshot((reader) =>
      rightsOf(reader, runtime, { session, tenant }),
    )
    if (principal) return newCall(runtime, principal, { session: id, source })
  }
  throw new OutstationError('forbidden', 'The link is not valid or has expired. Ask for a new one')
}
