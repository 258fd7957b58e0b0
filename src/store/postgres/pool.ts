import pg from 'pg'
import type { Cells, Connection } from '../sql/connection.js'
import type { Statement } from '../sql/template.js'
import { clientOptions, PostgresConnection } from './connection.js'
import { postgresDialect } from './dialect.js'
import { Conflict, Outage } from './errors.js'

const WATCH_MILLISECONDS = 1000

/** A read fails with a conflict only where it and a migration each held a table that the other needed. */
export function againIfInTheWay<Result>(read: () => Promise<Result>): Promise<Result> {
  return read().catch((error: unknown) =>
    error instanceof Conflict ? read() : Promise.reject(error),
  )
}

export interface PoolOptions {
  size: number
  /** Statements that set up each session. */
  settings?: string
  /** A connection that owes an answer for this long is taken for dead. */
  silenceSeconds: number
}

/**
 * Connections that are opened on demand, and replaced when they break. As a `Connection` itself,
 * it runs each statement on any of them.
 */
export class ConnectionPool implements Connection {
  readonly dialect = postgresDialect
  private readonly pool: pg.Pool
  private readonly connections = new Map<pg.ClientBase, PostgresConnection>()
  private readonly watchdog: NodeJS.Timeout

  constructor(url: string, { size, settings, silenceSeconds }: PoolOptions) {
    this.pool = new pg.Pool({
      ...clientOptions(url),
      max: size,
      idleTimeoutMillis: 300_000,
      onConnect: (client) => {
        const connection = new PostgresConnection(client)
        this.connections.set(client, connection)
        client.on('end', () => this.connections.delete(client))
        return connection.setUp(settings)
      },
    })
    // The pool has dropped the idle connection that failed; the next borrower opens a new one.
    this.pool.on('error', () => {})
    this.watchdog = setInterval(() => {
      for (const connection of this.connections.values()) {
        if (connection.silence > silenceSeconds * 1000) connection.destroy()
      }
    }, WATCH_MILLISECONDS).unref()
  }

  async use<Result>(work: (connection: PostgresConnection) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect().catch((error: unknown) => {
      throw error instanceof Outage ? error : new Outage(error)
    })
    const connection = this.connections.get(client) as PostgresConnection
    try {
      return await work(connection)
    } finally {
      connection.failure = undefined
      connection.isPatient = false
      client.release(connection.isWornOut)
    }
  }

  transaction<Result>(
    begin: string,
    work: (connection: PostgresConnection) => Promise<Result>,
  ): Promise<Result> {
    return this.use((connection) => connection.transaction(begin, () => work(connection)))
  }

  rows(statement: Statement, values: unknown[], maxSize?: number): Promise<Cells[]> {
    return againIfInTheWay(() =>
      this.use((connection) => connection.rows(statement, values, maxSize)),
    )
  }

  async run(statement: Statement, values: unknown[]): Promise<void> {
    await this.rows(statement, values)
  }

  /** Waits for the connections that are in use. */
  async close(): Promise<void> {
    await this.pool.end()
    clearInterval(this.watchdog)
  }

  /** After an outage, a connection may look open and never answer. */
  dropConnections(): void {
    for (const connection of this.connections.values()) connection.destroy()
  }
}
