import type { z } from 'zod'
import type { Audience } from '../../model/schema.js'

/** What actions, routes and sockets have in common. */
interface Gated {
  label?: string
  description?: string
  /** Who may call it where no stored grant decides. Omitted: administrators. */
  access?: Audience | readonly Audience[]
  /** `server`: only the server's operators may call it, whatever a tenant grants. */
  scope?: 'tenant' | 'server'
  /** `owner` gives `ctx.data` an administrator's rights. */
  runAs?: 'caller' | 'owner'
}

export interface ActionOptions<Input extends z.ZodType, Output, Known, Ctx> extends Gated {
  /** A heading to list it under. */
  category?: string
  /** The model that it is about, for lists of operations. Default: that of `target`. */
  handles?: keyof Known & string
  input?: Input
  /**
   * Describes the result in the API description, and strips from it what is not described.
   * With `z.file()`, the action returns a `File` and HTTP sends that in place of JSON.
   */
  output?: z.ZodType
  /** The caller must also be allowed this action on the record whose id is in this input field. */
  target?: { model: keyof Known & string; input: keyof z.output<Input> & string }
  /** `false` for slow or external work: no deadline, and each write commits by itself. */
  transaction?: boolean
  run(input: z.output<Input>, ctx: Ctx): Output
}

export interface Action<Input = unknown, Output = unknown> {
  readonly '~types'?: { input: Input; output: Output }
}

export type ActionBuilder<Known, Ctx> = <Output, Input extends z.ZodType = z.ZodVoid>(
  options: ActionOptions<Input, Output, Known, Ctx>,
) => Action<z.input<Input>, Awaited<Output>>

export interface Route<Ctx> extends Gated {
  /** Default: GET, which also answers HEAD. */
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'
  /** Below `/api/routes/MODULE`. `:name` stands for one part of the path, and a last `*` for the rest. */
  path: string
  /** `true` runs it as an action runs: all or nothing, and within the deadline. */
  transaction?: boolean
  /** Returns a `Response`, or a value to send as JSON. */
  run(request: Request, ctx: Ctx & { readonly params: Record<string, string> }): unknown
}

/** One open connection. It is the same object in every call. */
export interface Socket {
  send(data: string | Uint8Array): void
  close(code?: number, reason?: string): void
}

/** The calls for one connection come one at a time, outside any transaction. */
export interface SocketEndpoint<Ctx> extends Gated {
  open?(socket: Socket, ctx: Ctx): unknown
  /** `ctx` has the rights that the caller has now. */
  message?(socket: Socket, data: string | Uint8Array, ctx: Ctx): unknown
  close?(socket: Socket): unknown
}

export interface HealthCheck<Ctx> {
  /** Its failure is reported, but the server still counts as ready. */
  optional?: boolean
  /** Fails by throwing, returning `false` or taking 3 seconds. It runs as the first tenant's owner. */
  run(ctx: Ctx): unknown
}
