import type { IncomingMessage } from 'node:http'
import { z } from 'zod'
import { parseOrUndefined } from '../../client/http.js'
import { messageOf, OutstationError } from '../../model/errors.js'
import type { Connection } from './connection.js'
import { open, type Request, send } from './request.js'

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/

/** What to do next, by the code of the server's refusal. */
const ADVICE: Record<string, string> = {
  invalid_credentials: 'Check the login, the password and the tenant, and --code if you gave one',
  totp_required: 'Pass it as --code',
  unauthenticated: 'Give a new token, or a password in its place',
  forbidden: "Only the server's operators can do this, and an API key is never one. Sign in as one",
  bad_module: 'Nothing has changed on the server. Correct this, and try again',
}

/** Requests to one server, as one user. */
export class Session {
  constructor(
    readonly url: string,
    private readonly headers: Record<string, string>,
  ) {}

  send(path: string, request: Request = {}): Promise<Buffer> {
    return send(this.url, path, { ...request, headers: this.headers })
  }

  open(path: string, request: Request): Promise<IncomingMessage> {
    return open(this.url, path, { ...request, headers: { ...request.headers, ...this.headers } })
  }

  /** The answer is checked, since parts of it become source code and names of files. */
  async ask<Answer>(path: string, request: Request, shape: z.ZodType<Answer>): Promise<Answer> {
    const answer = shape.safeParse(parseOrUndefined((await this.send(path, request)).toString()))
    if (answer.success) return answer.data
    const advice = "Check the url, and that this Outstation is as new as the server's"
    throw new Error(`The answer from ${this.url} cannot be read. ${advice}`, {
      cause: answer.error,
    })
  }
}

/** A session that is opened for `work` ends with it. A token that was given stays valid. */
export async function withSession<Result>(
  connection: Connection,
  work: (session: Session) => Promise<Result>,
  ownAdvice: Record<string, string> = {},
): Promise<Result> {
  const { url, tenant, credentials } = connection
  const { protocol, hostname } = new URL(url)
  if (protocol === 'http:' && !LOOPBACK.test(hostname)) {
    console.error(`warning: ${url} is not HTTPS, so others on the network can read the credentials`)
  }
  try {
    if ('token' in credentials) return await work(sessionOf(connection, credentials.token))
    const body = { ...credentials, tenant }
    const signedIn = z.object({ token: z.string() })
    const { token } = await new Session(url, {}).ask('/api/auth/login', { body }, signedIn)
    const session = sessionOf(connection, token)
    return await work(session).finally(() => signOut(session))
  } catch (cause) {
    throw cause instanceof OutstationError ? withAdvice(cause, { ...ADVICE, ...ownAdvice }) : cause
  }
}

function sessionOf({ url, tenant }: Connection, token: string): Session {
  const headers: Record<string, string> = { authorization: `Bearer ${token}` }
  if (tenant) headers['x-tenant'] = encodeURIComponent(tenant)
  return new Session(url, headers)
}

/** Its failure must not hide the outcome of the command. */
async function signOut(session: Session): Promise<void> {
  await session.send('/api/auth/logout', { body: {} }).catch((error: unknown) => {
    console.error(`warning: could not sign out. ${messageOf(error)}`)
  })
}

function withAdvice(cause: OutstationError, byCode: Record<string, string>): Error {
  const advice = cause.status >= 500 ? "See the server's log for the cause" : byCode[cause.code]
  return advice ? new Error(`${cause.message}\n${advice}`, { cause }) : cause
}
