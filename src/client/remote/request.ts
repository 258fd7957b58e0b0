import {
  fieldError,
  fromProblem,
  messageOf,
  OutstationError,
  type Problem,
} from '../../model/errors.js'
import type { Account } from '../account.js'
import { pausedError } from '../tabs/lead.js'
import { headersFor, type RemoteOptions } from './place.js'

export type RequestOptions = RequestInit & RemoteOptions

export async function sendRequest(
  account: Account,
  path: string,
  { tenant, ...init }: RequestOptions,
): Promise<Response> {
  // The token goes along, so the path must not be able to name another server.
  if (!/^\/(?![/\\\s])/.test(path)) throw fieldError('path', 'type', 'must start with a single /')
  const { http } = account

  async function send(): Promise<Response> {
    if (account.signal.aborted) throw pausedError()
    const headers = new Headers(init.headers)
    const ours = { ...headersFor({ tenant }), authorization: `Bearer ${http.session.token}` }
    for (const [name, value] of Object.entries(ours)) headers.set(name, value)
    const { fetch: sendWith = fetch } = account.options
    try {
      return await sendWith(http.http.baseUrl + path, { ...init, headers })
    } catch (cause) {
      if (init.signal?.aborted) throw cause
      throw new OutstationError('offline', `The server cannot be reached: ${messageOf(cause)}`, {
        cause,
      })
    }
  }

  await account.sendQueue()
  const first = await send()
  if (first.ok) return first
  const error = await errorIn(first)
  // The answer to a HEAD has no body to say why.
  const isBare401 = first.status === 401 && init.method?.toUpperCase() === 'HEAD'
  if (error.code !== 'unauthenticated' && !isBare401) throw error
  // This refreshes the token if it has expired, and rejects if the session has ended.
  await http.send('/api/auth/me', { signal: account.signal })
  const second = await send()
  if (second.ok) return second
  throw await errorIn(second)
}

async function errorIn(response: Response): Promise<OutstationError> {
  const { status } = response
  const problem: Partial<Problem> | null = await response.json().catch(() => null)
  if (typeof problem?.code === 'string' && problem.status === status) {
    return fromProblem(problem as Problem)
  }
  return new OutstationError('unexpected_status', `The answer had the status ${status}`, { status })
}
