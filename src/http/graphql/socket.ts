import {
  createSourceEventStream,
  type ExecutionArgs,
  type ExecutionResult,
  type GraphQLError,
} from 'graphql'
import { makeServer } from 'graphql-ws'
import type { WebSocket } from 'ws'
import { z } from 'zod'
import type { Credentials } from '../../kernel/auth/callers.js'
import { atVersions, type Call } from '../../kernel/call.js'
import type { Kernel } from '../../kernel/kernel.js'
import { parseShape } from '../../kernel/zod-errors.js'
import { OutstationError } from '../../model/errors.js'
import * as LIMITS from '../../model/limits.js'
import { followDelta } from '../../sync/delta.js'
import type { LiveUpdates } from '../../sync/live.js'
import { versionChoiceShape } from '../../sync/messages.js'
import { keepAlive } from '../websockets.js'
import { answer, errorsOf, type Report } from './answer.js'
import { GRAPHQL_LIMITS, tooLarge } from './limits.js'
import type { Follow } from './model-fields.js'
import { type GraphqlRequest, parseRequest, prepare } from './prepare.js'
import type { Schemas } from './schema.js'

const INTERNAL_ERROR = 4500

export interface Services {
  kernel: Kernel
  live: LiveUpdates
  schemas: Schemas
}

/** Runs an operation that has been accepted. */
type Start = () => Promise<ExecutionResult> | AsyncGenerator<ExecutionResult>

const parametersShape = z.object({
  token: z.string().max(1024).optional(),
  tenant: z.string().max(1024).optional(),
  choice: versionChoiceShape.default({}),
})

/** A connection that speaks `graphql-transport-ws`. Its caller is looked up anew for each event. */
export class GraphqlSocket {
  private credentials: Credentials
  private choice: z.output<typeof versionChoiceShape> = {}
  /** One for each operation in progress. */
  private readonly running = new Set<AbortController>()

  /** `credentials` are those of the handshake, which the first message can replace. */
  constructor(
    private readonly connection: WebSocket,
    credentials: Credentials,
    private readonly services: Services,
    private readonly report: Report,
  ) {
    this.credentials = credentials
    keepAlive(connection)
    this.speakProtocol()
  }

  private speakProtocol(): void {
    const { connection } = this
    const server = makeServer({
      onConnect: ({ connectionParams }) => this.admit(connectionParams),
      onSubscribe: (_context, _id, payload) => this.accept(payload),
      execute: ({ contextValue }) => (contextValue as Start)(),
      subscribe: ({ contextValue }) => (contextValue as Start)(),
      // The library would send the message of whatever ends a stream.
      onError: (_context, _id, _payload, errors) =>
        errors.flatMap((error) =>
          error.originalError ? errorsOf(error.originalError, this.report) : error,
        ),
    })
    const onClosed = server.opened(
      {
        protocol: connection.protocol,
        send: (text) => this.send(text),
        // A reason can quote the client, and may have only 123 bytes.
        close: (code, reason) => connection.close(code, reason?.slice(0, 40)),
        onMessage: (handle) =>
          connection.on('message', (data) => {
            handle(String(data)).catch((error) => {
              connection.close(INTERNAL_ERROR, this.report(error).code)
            })
          }),
      },
      undefined,
    )
    connection.on('close', (code) => {
      for (const operation of this.running) operation.abort()
      onClosed(code).catch(this.report)
    })
  }

  /** Resolves once it is on its way, so a subscription reads no faster than its client does. */
  private send(text: string): Promise<void> {
    if (this.connection.bufferedAmount > 4 * LIMITS.pageSize) this.connection.terminate()
    return new Promise((resolve) => this.connection.send(text, () => resolve()))
  }

  private async admit(parameters: unknown): Promise<boolean> {
    try {
      const { choice, ...given } = parseShape(parametersShape, parameters ?? {})
      this.credentials = { ...this.credentials, ...given }
      this.choice = choice
      await this.caller()
      return true
    } catch (error) {
      if (error instanceof OutstationError && error.status < 500) return false
      throw error
    }
  }

  private async caller(): Promise<Call> {
    return atVersions(await this.services.kernel.callers.resolve(this.credentials), this.choice)
  }

  private async accept(payload: unknown): Promise<ExecutionArgs | GraphQLError[]> {
    try {
      const request = parseRequest(payload)
      const call = await this.caller()
      const { args, type } = prepare(this.services.schemas.of(call), call.principal, request)
      const start: Start = () =>
        type === 'subscription' ? this.subscribe(request, args) : this.execute(call, args)
      return { ...args, contextValue: start }
    } catch (error) {
      return errorsOf(error, this.report)
    }
  }

  private register(operation: AbortController): void {
    if (this.connection.readyState !== this.connection.OPEN) operation.abort()
    if (this.running.add(operation).size <= GRAPHQL_LIMITS.operations) return
    throw tooLarge(`A connection can have ${GRAPHQL_LIMITS.operations} operations at a time`)
  }

  private async execute(call: Call, args: ExecutionArgs): Promise<ExecutionResult> {
    const operation = new AbortController()
    try {
      this.register(operation)
      return await answer(call, args, this.report)
    } catch (error) {
      return { errors: errorsOf(error, this.report) }
    } finally {
      this.running.delete(operation)
    }
  }

  private subscribe(request: GraphqlRequest, args: ExecutionArgs): AsyncGenerator<ExecutionResult> {
    const operation = new AbortController()
    const results = this.whileRegistered(operation, this.resultsOf(request, args, operation.signal))
    // A generator that is waiting would take no notice of `return` until its next event.
    const end = results.return.bind(results)
    results.return = (value) => {
      operation.abort()
      return end(value)
    }
    return results
  }

  private async *whileRegistered<Item>(
    operation: AbortController,
    items: AsyncGenerator<Item>,
  ): AsyncGenerator<Item> {
    try {
      this.register(operation)
      yield* items
    } finally {
      this.running.delete(operation)
    }
  }

  private async *resultsOf(
    request: GraphqlRequest,
    first: ExecutionArgs,
    signal: AbortSignal,
  ): AsyncGenerator<ExecutionResult> {
    const { services, credentials, choice } = this
    const follow: Follow = (asked) =>
      followDelta(services, credentials, { ...asked, choice }, signal)
    const events = await createSourceEventStream({ ...first, contextValue: follow })
    if (!(Symbol.asyncIterator in events)) throw new AggregateError(events.errors ?? [])

    let args = first
    for await (const json of events) {
      // The caller's rights or modules may have changed since the last event.
      const call = await this.caller()
      const schema = services.schemas.of(call)
      if (schema !== args.schema) args = prepare(schema, call.principal, request).args
      yield answer(call, { ...args, rootValue: JSON.parse(json as string) }, this.report)
    }
  }
}
