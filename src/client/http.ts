import {
  type ErrorCode,
  fromProblem,
  messageOf,
  OutstationError,
  type Problem,
} from '../model/errors.js'
import { newId } from '../model/ids.js'
import { isObject } from '../model/json.js'
import type { VersionChoice } from '../model/protocol.js'
import { type Identity, PROTOCOL, type SignIn } from '../model/protocol.js'
import { type Device, sessionStep } from './device.js'
import { pausedError } from './tabs/lead.js'
import type { ConnectOptions } from './types.js'

const DEFAULT_TIMEOUT = 60_000
const SHORT_BYTES = 65_536

export interface Request {
  /** Without this and `method`, it is a GET. */
  body?: unknown
  /** Default: POST. */
  method?: 'PATCH' | 'DELETE'
  headers?: Record<string, string>
  token?: string
  signal?: AbortSignal
  timeout?: number
}

export function isOffline(error: unknown): boolean {
  return hasCode(error, 'offline')
}

class Timeout extends Error {}

export function isTimeout(error: unknown): boolean {
  return error instanceof OutstationError && error.cause instanceof Timeout
}

/** Calls the server. Whatever is not its own answer, a proxy's page included, counts as `offline`. */
export class Http {
  readonly baseUrl: string
  readonly #options: Pick<ConnectOptions, 'url' | 'fetch' | 'timeout'>

  constructor(options: Pick<ConnectOptions, 'url' | 'fetch' | 'timeout'>) {
    this.#options = options
    this.baseUrl = options.url.replace(/\/+$/, '')
  }

  async send<Answer>(path: string, request: Request): Promise<Answer> {
    const { status, answer } = await this.#exchange(path, request)
    if (status === 204) return undefined as Answer
    if (status < 300 && answer !== undefined) return answer as Answer
    if (isObject(answer) && typeof answer.code === 'string' && answer.status === status) {
      throw fromProblem(answer as unknown as Problem)
    }
    if (status === 413)
      throw new OutstationError('too_large', 'A proxy refused the request as too large')
    throw new OutstationError(
      'offline',
      `Something other than the server answered, with status ${status}`,
    )
  }

  async #exchange(path: string, request: Request): Promise<{ status: number; answer: unknown }> {
    const { body, token, signal, timeout = this.#options.timeout ?? DEFAULT_TIMEOUT } = request
    const headers = { ...request.headers }
    if (token) headers.authorization = `Bearer ${token}`
    if (body !== undefined) headers['content-type'] = 'application/json'
    const method = request.method ?? (body === undefined ? 'GET' : 'POST')
    const init = { method, body: JSON.stringify(body) }

    const attempt = new AbortController()
    const cancel = (): void => attempt.abort(new Error('the request was cancelled'))
    let timer: ReturnType<typeof setTimeout> | undefined
    const restartTimer = (): void => {
      clearTimeout(timer)
      timer = setTimeout(() => attempt.abort(new Timeout(`no answer in ${timeout} ms`)), timeout)
    }
    restartTimer()
    signal?.addEventListener('abort', cancel)
    if (signal?.aborted) cancel()
    try {
      const send = this.#options.fetch ?? fetch
      const response = await send(this.baseUrl + path, { ...init, headers, signal: attempt.signal })
      return { status: response.status, answer: await readAnswer(response, restartTimer) }
    } catch (error) {
      const cause = attempt.signal.reason ?? error
      throw new OutstationError('offline', `The server cannot be reached: ${messageOf(cause)}`, {
        cause,
      })
    } finally {
      clearTimeout(timer)
      signal?.removeEventListener('abort', cancel)
    }
  }
}

/** JSON, or the file that an action has answered with. */
async function readAnswer(response: Response, onProgress: () => void): Promise<unknown> {
  const name = response.headers.get('content-disposition')?.split("''")[1]
  if (!name) return parseOrUndefined(await readText(response, onProgress))
  const content = await response.blob()
  return new File([content], decodeURIComponent(name), { type: content.type })
}

/** A long answer on a slow link takes as long as it needs, while it keeps arriving. */
async function readText(response: Response, onProgress: () => void): Promise<string> {
  // Chromium's tools show an answer that was read in pieces as cancelled, so short ones are not.
  const isShort = Number(response.headers.get('content-length') ?? Number.NaN) < SHORT_BYTES
  const reader = isShort ? undefined : response.body?.getReader()
  if (!reader) return response.text()
  const decoder = new TextDecoder()
  let text = ''
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    onProgress()
    text += decoder.decode(chunk.value, { stream: true })
  }
  return text + decoder.decode()
}

export function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** A sign-in, or an API key in the place of its token. */
export type Session = Identity & Pick<SignIn, 'token' | 'refreshToken'> & { attempt?: string }

/** Calls as one signed-in user. A token is refreshed when the server refuses it, never by the clock. */
export class SessionHttp {
  #refreshing: Promise<void> | undefined
  readonly #device: Device
  readonly #renew: (refused: string) => Promise<void>

  /** `renew` has the leading tab call `refresh`. */
  constructor(
    readonly http: Http,
    public session: Session,
    device: Device,
    renew: (refused: string) => Promise<void>,
  ) {
    this.#device = device
    this.#renew = renew
  }

  async send<Answer>(path: string, request: Omit<Request, 'token'>): Promise<Answer> {
    const { token } = this.session
    try {
      return await this.http.send(path, { ...request, token })
    } catch (error) {
      if (!hasCode(error, 'unauthenticated') || this.session.refreshToken === null) throw error
    }
    await this.#renew(token)
    return this.http.send(path, { ...request, token: this.session.token })
  }

  /** For a route of the sync protocol. */
  async ask<Answer extends { protocol: number }>(
    route: string,
    body: object,
    signal: AbortSignal,
    headers?: Request['headers'],
  ): Promise<Answer> {
    const answer = await this.send<Answer>(`/api/sync/${route}`, { body, signal, headers })
    if (answer?.protocol === PROTOCOL) return answer
    throw new OutstationError('offline', 'Something other than the server answered')
  }

  /** `leading` is aborted when this client may no longer refresh. */
  async refresh(refused: string, leading: AbortSignal): Promise<void> {
    // A second refresh would end the token that other requests are being repeated with.
    if (refused !== this.session.token) return
    this.#refreshing ??= this.#exchangeTokens(leading).finally(() => {
      this.#refreshing = undefined
    })
    return this.#refreshing
  }

  async #exchangeTokens(leading: AbortSignal): Promise<void> {
    // Stored too, so that the next leader repeats this refresh instead of racing it with another.
    const used = { attempt: newId(), ...this.session }
    const save = (session: Session): Promise<void> =>
      this.#device.inTurn(async () => {
        if (leading.aborted) throw pausedError()
        // Another tab has signed in anew.
        if (this.session.token !== used.token) return
        await this.#device.write([sessionStep(session)])
        this.session = session
      })
    // Fails if another client has taken over, whose tokens a refresh from here would end.
    await save(used)
    const body = { refreshToken: used.refreshToken, attempt: used.attempt }
    // Stored before it is used, since using it ends the old refresh token.
    await save(await this.http.send<SignIn>('/api/auth/refresh', { body, signal: leading }))
  }
}

export function hasCode(error: unknown, code: ErrorCode): boolean {
  return error instanceof OutstationError && error.code === code
}

export function withChoice(path: string, choice: VersionChoice): string {
  return `${path}?choice=${encodeURIComponent(JSON.stringify(choice))}`
}
