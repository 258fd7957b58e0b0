import type { WebSocket } from 'ws'
import { actingFor } from '../../kernel/actions.js'
import type { Credentials } from '../../kernel/auth/callers.js'
import { type Call, passGate } from '../../kernel/call.js'
import type { Kernel } from '../../kernel/kernel.js'
import type { SocketOperation } from '../../kernel/live.js'
import { runModuleCode } from '../../kernel/module-code.js'
import type { Context } from '../../kernel/modules/context-types.js'
import type { Socket } from '../../kernel/modules/operation-types.js'
import { OutstationError } from '../../model/errors.js'
import * as LIMITS from '../../model/limits.js'
import type { FailureLog } from '../failure-log.js'
import { keepAlive } from '../websockets.js'

/** A failure closes the connection with this plus its HTTP status, and its code as the reason. */
const FAILED = 4000

export interface Admission {
  credentials: Credentials
  endpoint: SocketOperation
  user: string | null
}

/** One connection to a module's endpoint. It lasts only as long as its caller could open it again. */
export class ModuleSocket {
  readonly user: string | null
  private readonly socket: Socket
  private last: Promise<void> = Promise.resolve()
  private waiting = 0
  private hasFailed = false

  constructor(
    private readonly connection: WebSocket,
    private readonly admission: Admission,
    private readonly kernel: Kernel,
    private readonly failures: FailureLog,
  ) {
    const { open, message, close } = admission.endpoint
    this.user = admission.user
    this.socket = {
      // A reader that does not keep up is dropped, not buffered for without end.
      send: (data) =>
        connection.bufferedAmount > LIMITS.pageSize
          ? connection.terminate()
          : connection.send(data),
      close: (code, reason) => connection.close(code, reason),
    }
    // An expired token is noticed only here, since no commit tells of it.
    keepAlive(connection, () => this.recheck())
    this.run((ctx) => open?.(this.socket, ctx))
    connection.on('message', (data: Buffer, isBinary) => {
      this.run((ctx) => message?.(this.socket, isBinary ? data : data.toString(), ctx))
    })
    connection.on('close', () => this.inTurn(async () => void (await close?.(this.socket))))
  }

  /** Out of turn, so that no slow handler keeps it open. */
  recheck(): void {
    this.admit().catch((error: unknown) => this.fail(error))
  }

  /** The caller, and the endpoint as their modules have it now. */
  private async admit(): Promise<{ call: Call; current: SocketOperation }> {
    const { credentials, endpoint } = this.admission
    const call = await this.kernel.callers.resolve(credentials)
    const { name, version } = endpoint.module
    const module = call.runtime.catalog.versionsOf(name).find((one) => one.version === version)
    const current = module?.operations.get(endpoint.name)
    const isSameCode = (other: SocketOperation): boolean =>
      other.open === endpoint.open && other.message === endpoint.message
    if (current?.type !== 'socket' || !isSameCode(current)) {
      throw new OutstationError('replaced', 'The module has been replaced', { status: 410 })
    }
    passGate(call, current)
    return { call, current }
  }

  private run(code: (ctx: Context) => unknown): void {
    this.inTurn(async () => {
      if (this.hasFailed) return
      const { call, current } = await this.admit()
      await runModuleCode(actingFor(call, current), current.module, current.name, code)
    })
  }

  /** Nothing more is read while calls wait, so a quick sender is slowed down by its own connection. */
  private inTurn(task: () => Promise<void>): void {
    if (++this.waiting > 1) this.connection.pause()
    this.last = this.last
      .then(task)
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        if (--this.waiting === 0) this.connection.resume()
      })
  }

  private fail(error: unknown): void {
    const { credentials, endpoint } = this.admission
    const facts = { requestId: credentials.source?.id ?? '', route: endpoint.name }
    const { status, code } = this.failures.report(error, facts)
    this.hasFailed = true
    this.connection.close(FAILED + status, code.replace(/[^\w.-]/g, '').slice(0, 100))
  }
}
