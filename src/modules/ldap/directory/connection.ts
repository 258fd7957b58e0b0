import { once } from 'node:events'
import { connect, isIP, type Socket } from 'node:net'
import { type ConnectionOptions, connect as connectSecurely } from 'node:tls'
import {
  Client,
  type Filter,
  PagedResultsControl,
  SearchRequest,
  type SearchResponse,
  StatusCodeParser,
} from 'ldapts'
import { failureOf, RESULT } from './errors.js'

/** To connect and to bind. It is short, so that there is time left for the next server. */
export const CONNECT_SECONDS = 5

export interface Transport {
  /** For `ldap://` URLs. */
  startTls: boolean
  /** The certificates to trust in place of the system's. */
  ca?: string
  /** For each answer. */
  timeoutSeconds: number
}

export interface Query {
  base: string
  scope: 'base' | 'one' | 'sub'
  filter: Filter
}

export interface Request extends Query {
  attributes: readonly string[]
  page?: { size: number; cookie?: Buffer }
  /** The answer then ends there without an error. */
  limit?: number
}

export interface Answer extends Pick<SearchResponse, 'searchEntries' | 'searchReferences'> {
  /** Set while there are more pages. */
  cookie?: Buffer
}

/**
 * The public `search` of ldapts stops at an empty page though more follow, and reconnects
 * anonymously when the socket has closed. Either would pass part of a directory for all of it.
 */
interface Messaging {
  _nextMessageId(): number
  _send(request: SearchRequest): Promise<SearchResponse>
}

/** One socket to one server. Once that has closed, every request fails: it never reconnects. */
export class Connection {
  private readonly client: Client
  private readonly socket: Socket
  private readonly closed = new AbortController()

  static async open(url: string, transport: Transport): Promise<Connection> {
    const connection = new Connection(url, transport)
    await connection.within(CONNECT_SECONDS, `connect to ${url}`, () => connection.handshake())
    return connection
  }

  private constructor(
    readonly url: string,
    private readonly transport: Transport,
  ) {
    const { host, port, isSecure } = addressOf(url)
    this.socket = isSecure ? connectSecurely({ ...this.tls, port }) : connect({ host, port })
    this.socket.setNoDelay()
    this.socket.on('error', (error) => this.close(error))
    this.socket.on('close', () => this.close())
    // The client gets this socket as it is, so to the client every URL is a plain one.
    this.client = new Client({ url: 'ldap://', createConnection: () => this.openSocket() })
  }

  get isOpen(): boolean {
    return !this.closed.signal.aborted
  }

  /** With an empty name and password, the bind is anonymous. */
  bind(dn: string, password: string): Promise<void> {
    const what = `bind to ${this.url} ${dn ? `as ${dn}` : 'anonymously'}`
    return this.within(CONNECT_SECONDS, what, () => this.client.bind(dn, password))
  }

  /** One page, or one search without pages. */
  search({ base, scope, filter, attributes, page, limit }: Request): Promise<Answer> {
    const what = `search ${base || 'the root'} on ${this.url}`
    return this.within(this.transport.timeoutSeconds, what, async () => {
      const messaging = this.client as unknown as Messaging
      const request = new SearchRequest({
        messageId: messaging._nextMessageId(),
        baseDN: base,
        scope,
        filter,
        attributes: [...attributes],
        sizeLimit: limit,
        timeLimit: Math.ceil(this.transport.timeoutSeconds),
        controls: page ? [new PagedResultsControl({ value: page })] : [],
      })
      const response = await messaging._send(request)
      const { status, searchEntries, searchReferences, controls } = response
      const isCut = limit !== undefined && status === RESULT.sizeLimitExceeded
      if (status !== RESULT.success && !isCut) throw StatusCodeParser.parse(response)
      const cookie = controls?.find((one) => one instanceof PagedResultsControl)?.value?.cookie
      return { searchEntries, searchReferences, cookie: cookie?.length ? cookie : undefined }
    })
  }

  close(reason: unknown = new Error('the connection was closed')): void {
    this.closed.abort(reason)
    this.socket.destroy()
  }

  /** An idle connection must not keep the process alive. */
  setIdle(isIdle: boolean): void {
    if (isIdle) this.socket.unref()
    else this.socket.ref()
  }

  private get tls(): ConnectionOptions {
    const { host } = addressOf(this.url)
    const servername = isIP(host) ? undefined : host
    return { host, servername, ca: this.transport.ca, rejectUnauthorized: true }
  }

  private async handshake(): Promise<void> {
    const { isSecure } = addressOf(this.url)
    await once(this.socket, isSecure ? 'secureConnect' : 'connect')
    if (!isSecure && this.transport.startTls) await this.client.startTLS(this.tls)
  }

  private openSocket(): Socket {
    this.closed.signal.throwIfAborted()
    return this.socket
  }

  /** A failure closes the connection, since nothing says what state it is in. */
  private async within<Result>(
    seconds: number,
    what: string,
    work: () => Promise<Result>,
  ): Promise<Result> {
    const { signal } = this.closed
    const limit = Math.min(seconds, this.transport.timeoutSeconds)
    const timer = setTimeout(() => this.close(new Error(`no answer in ${limit} s`)), limit * 1000)
    let giveUp = (): void => {}
    try {
      signal.throwIfAborted()
      return await new Promise<Result>((resolve, reject) => {
        giveUp = () => reject(signal.reason)
        signal.addEventListener('abort', giveUp)
        work().then(resolve, reject)
      })
    } catch (error) {
      this.close(error)
      throw failureOf(what, error)
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', giveUp)
    }
  }
}

export function addressOf(url: string): { host: string; port: number; isSecure: boolean } {
  const { protocol, hostname, port } = new URL(url)
  const isSecure = protocol === 'ldaps:'
  const host = hostname.replace(/^\[|\]$/g, '').toLowerCase()
  return { host, port: Number(port) || (isSecure ? 636 : 389), isSecure }
}
