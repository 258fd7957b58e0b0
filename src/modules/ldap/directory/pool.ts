import { Connection, type Transport } from './connection.js'
import { DirectoryError, isOutage } from './errors.js'

/** Shorter than servers and firewalls keep a silent connection. */
const IDLE_MILLISECONDS = 10_000

export interface Credentials {
  dn: string
  password: string
}

export const ANONYMOUS: Credentials = { dn: '', password: '' }

export interface PoolOptions extends Transport {
  /** Servers that hold the same entries. */
  urls: readonly string[]
  account: Credentials
  /** The most connections at a time. With 1, each use has its own and there is no limit. */
  poolSize: number
}

type Work<Result> = (connection: Connection) => Promise<Result>

/** Connections to whichever of the servers answers. It stays with one until that fails. */
export class Pool {
  private readonly idle = new Map<Connection, NodeJS.Timeout>()
  private readonly waiting: (() => void)[] = []
  private busy = 0
  private urls: readonly string[]

  constructor(private readonly options: PoolOptions) {
    this.urls = options.urls
  }

  /** `work` gets a connection of the pool's account. After an outage it runs again on the next server. */
  use<Result>(work: Work<Result>, signal?: AbortSignal): Promise<Result> {
    return this.inTurn(signal, async () => {
      const kept = this.takeIdle()
      try {
        if (kept) return await this.lend(kept, work)
      } catch (error) {
        if (!(error instanceof DirectoryError && isOutage(error))) throw error
      }
      return this.onAnyServer(signal, async (connection) => {
        await connection.bind(this.options.account.dn, this.options.account.password)
        return this.lend(connection, work)
      })
    })
  }

  /** Binds on a connection that serves nothing else, so no search ever runs as that user. */
  bindOnce({ dn, password }: Credentials, signal?: AbortSignal): Promise<void> {
    return this.inTurn(signal, () => {
      if (this.busy + this.idle.size > this.options.poolSize) this.takeIdle()?.close()
      return this.onAnyServer(signal, (connection) =>
        connection.bind(dn, password).finally(() => connection.close()),
      )
    })
  }

  private async onAnyServer<Result>(
    signal: AbortSignal | undefined,
    work: Work<Result>,
  ): Promise<Result> {
    const failures: string[] = []
    for (const url of this.urls) {
      signal?.throwIfAborted()
      let connection: Connection | undefined
      try {
        connection = await Connection.open(url, this.options)
        return await work(connection)
      } catch (error) {
        if (!(error instanceof DirectoryError) || (connection && !isOutage(error))) throw error
        failures.push(error.message)
        this.urls = [...this.urls.filter((other) => other !== url), url]
      }
    }
    throw new DirectoryError(failures.join('. '))
  }

  private async lend<Result>(connection: Connection, work: Work<Result>): Promise<Result> {
    const result = await work(connection).catch((error: unknown) => {
      connection.close()
      throw error
    })
    if (this.options.poolSize === 1) connection.close()
    else this.keep(connection)
    return result
  }

  private keep(connection: Connection): void {
    const expire = (): void => {
      this.idle.delete(connection)
      connection.close()
    }
    connection.setIdle(true)
    this.idle.set(connection, setTimeout(expire, IDLE_MILLISECONDS).unref())
  }

  private takeIdle(): Connection | undefined {
    for (const [connection, timer] of this.idle) {
      clearTimeout(timer)
      this.idle.delete(connection)
      connection.setIdle(false)
      if (connection.isOpen) return connection
    }
    return undefined
  }

  private async inTurn<Result>(
    signal: AbortSignal | undefined,
    work: () => Promise<Result>,
  ): Promise<Result> {
    const { poolSize } = this.options
    if (poolSize === 1 || this.busy < poolSize) this.busy++
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    try {
      signal?.throwIfAborted()
      return await work()
    } finally {
      // The turn passes straight to the next in line.
      const next = this.waiting.shift()
      if (next) next()
      else this.busy--
    }
  }
}
