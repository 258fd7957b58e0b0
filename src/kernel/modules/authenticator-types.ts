/** What was sent to `/api/auth/login`. The password is never empty. */
export interface SignInAttempt {
  login: string
  password: string
  /** The name of the tenant, if the caller gave one. */
  tenant?: string
}

/** An account that is kept elsewhere. A detail that is left out stays as it is; `null` clears it. */
export interface ExternalAccount {
  /** What tells it from the authenticator's other accounts, and survives a rename. */
  subject: string
  login: string
  /** The id of the tenant that it belongs to. Default: the first tenant. */
  tenant?: string
  name?: string | null
  email?: string | null
  phone?: string | null
  /** Names. They replace the roles that it gave last time, and are created if need be. */
  roles?: readonly string[]
}

/** The answer of an authenticator that has a `model`. */
export interface OwnAccount {
  /** The id of a record of that model. */
  user: string
}

type Answer = ExternalAccount | OwnAccount | null | undefined

export interface Authenticator<Ctx> {
  /** After this long `ctx.signal` aborts, and the authenticator counts as failing. Default: 10. */
  timeoutSeconds?: number
  /**
   * One of the module's models that extends `core/user`. The module then writes its users itself and
   * answers with an `OwnAccount`. They can have no password, and no other source can adopt them.
   */
  model?: string
  /** `server` makes its `ctx` an operator's as well. */
  scope?: 'tenant' | 'server'
  /**
   * Gives the account if the credentials are right and nothing if they are wrong, and throws if it
   * cannot tell. It runs as the first tenant's owner, outside any transaction.
   */
  run(attempt: SignInAttempt, ctx: Ctx & { readonly signal: AbortSignal }): Answer | Promise<Answer>
}
