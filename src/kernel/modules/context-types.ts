import type { User } from '../../access/principal.js'
import type { Fields, FileRef } from '../../model/fields.js'
import type { SignIn } from '../../model/protocol.js'
import type {
  CreateInput,
  FieldsOf,
  Filter,
  Models,
  Query,
  RecordOf,
  SecretField,
  SeenFrom,
  Update,
} from '../../model/types.js'
import type { Mail, MailReceipt, OutgoingMail } from '../mail/message.js'
import type { AggregateQuery, GroupOf } from './aggregate-types.js'
import type { Registry } from './observer-types.js'

/** Structured logging: facts first, then the message. */
export interface Logger {
  debug(facts: object, message: string): void
  info(facts: object, message: string): void
  warn(facts: object, message: string): void
  error(facts: object, message: string): void
}

/** One model's records, under the same rules, hooks and validation as a request. */
export interface Data<F extends Fields = Fields, Known = Models> {
  /** How its fields are declared, those that it inherits included. */
  fields(): F
  /** `undefined` if the record does not exist or cannot be read. */
  get(id: string): Promise<RecordOf<F> | undefined>
  /** Every match, unless the query has a `limit`. */
  list(query?: Query<F, Known>): Promise<RecordOf<F>[]>
  count(query?: { where?: Filter<F, Known> }): Promise<number>
  /** Counts and statistics, worked out by the database. Without `groupBy` there is exactly one group. */
  aggregate<const Asked extends AggregateQuery<F, Known>>(
    query: Asked,
  ): Promise<GroupOf<F, Asked>[]>
  create(data: CreateInput<F>): Promise<RecordOf<F>>
  update(id: string, update: Update<F>): Promise<RecordOf<F>>
  replace(id: string, data: CreateInput<F>): Promise<RecordOf<F>>
  delete(id: string): Promise<void>
  /** Decrypts a secret of a readable record. Only the module that declares the model can. */
  reveal(id: string, field: SecretField<F>): Promise<string | null>
}

export type FileContent = Uint8Array | AsyncIterable<Uint8Array>

export interface NewFileOptions {
  name: string
  /** Default: `application/octet-stream`. */
  type?: string
  /** When it is deleted, whether or not a record holds it. */
  keepUntil?: string
}

export interface OpenFile extends FileRef {
  bytes(): Promise<Uint8Array>
  stream(): ReadableStream<Uint8Array>
}

export interface FileStore {
  /** Stores a file. Put the result into a `file` field, or it is deleted after a day. */
  create(content: FileContent, options: NewFileOptions): Promise<FileRef>
  /** Rejects with `not_found` if it cannot be read, and with `incomplete` until its bytes have come. */
  open(file: string | { id: string }): Promise<OpenFile>
}

/** The inputs of jobs, by name, where the compiler does not know them. */
export type AnyJobs = Record<string, unknown>

export interface EnqueueOptions {
  /** The earliest time to run it. Default: at once. */
  at?: string | Date
  /** Its `ctx.causes`. Default: those of the code that enqueues it. */
  causes?: readonly string[]
}

export interface FetchOptions {
  method?: 'GET' | 'POST'
  headers?: Record<string, string>
  body?: string
  /** For all of it, from the look-up to the last byte. Default: 30. */
  timeoutSeconds?: number
  /** Of the answer's body. Default: 16 MiB. */
  maxBytes?: number
  /** Signs the body as a Standard Webhook with this id, once for each secret (`whsec_` and base64). */
  sign?: { id: string; secrets: readonly string[] }
}

type JobArguments<Input> = undefined extends Input
  ? [input?: Input, options?: EnqueueOptions]
  : [input: Input, options?: EnqueueOptions]

/** What can be done with one set of rights. */
export interface Actor<Known = Models, Jobs = AnyJobs> {
  /**
   * `model` is one of this module, or `module/model` of `core` or a module in `uses`. It may also be
   * any model that extends one of this module.
   */
  data<Name extends keyof Known & string>(
    model: Name,
  ): Data<FieldsOf<Known, Name>, SeenFrom<Known, Name>>
  readonly files: FileStore
  /**
   * Whether `operation` is allowed on this record; false if it is absent or cannot be read.
   * With `always`, it must be allowed whatever the result: no `check` may limit it.
   */
  can(
    operation: string,
    model: string,
    id: string,
    options?: { always?: boolean },
  ): Promise<boolean>
  /**
   * Whether a record, as this actor would get it, matches a filter on its own fields. `model` is the full
   * name of any that the tenant has. It rejects if the filter is wrong, or names a field that is hidden.
   */
  matches(model: string, where: unknown, record: object): Promise<boolean>
  /** Runs an action of this module, or `module/action`, in the current transaction. */
  call(action: string, input?: unknown): Promise<unknown>
  /** Stores a job in the current transaction, to run after the commit. Resolves with its id. */
  enqueue<Name extends (keyof Jobs & string) | `${string}/${string}`>(
    job: Name,
    ...rest: JobArguments<Name extends keyof Jobs ? Jobs[Name] : unknown>
  ): Promise<string>
}

export interface Owner<Known = Models, Jobs = AnyJobs> extends Actor<Known, Jobs> {
  /**
   * Signs in a member of the tenant without a password or a code. The session stays in that tenant,
   * is never an operator's, and cannot change how the account is signed in to.
   */
  issueSession(user: string | { id: string }): Promise<SignIn>
}

/** What a module's `ctx` knows besides models and jobs. */
export interface Parts {
  settings: unknown
  /** By module, itself included. */
  services: object
  /** Those that the module declares. */
  points: object
  /** What may be emitted, by event. */
  events: object
}

export interface AnyParts {
  settings: unknown
  services: Record<string, object>
  points: Record<string, unknown>
  events: Record<string, unknown>
}

type Payload<Type> = undefined extends Type ? [payload?: Type] : [payload: Type]

/** What all module code gets. Inside a transaction it works only until that code returns. */
export interface Context<Known = Models, Jobs = AnyJobs, Has extends Parts = AnyParts>
  extends Actor<Known, Jobs> {
  /** `null` for an anonymous caller. */
  readonly user: User | null
  /** The id of the tenant that the caller acts in. */
  readonly tenant: string
  /** The names of the caller's roles, nested ones included. */
  readonly roles: readonly string[]
  /** Whether grants give the caller every operation on every model of the tenant. */
  readonly isAdministrator: boolean
  readonly isOperator: boolean
  /** Whether these are the owner's rights, as `asOwner` and `runAs: 'owner'` give them. */
  readonly isOwner: boolean
  /** Set for an API key, a service, an issued session and a saved execution: nobody has signed in. */
  readonly isDelegated: boolean
  /** What led to this job, as given to `enqueue`. It is for telling when work causes itself. */
  readonly causes: readonly string[]
  readonly registry: Registry
  readonly log: Logger
  /** The tenant's, from its `core/attachment`. Throws if they do not fit the module's schema. */
  readonly settings: Has['settings']
  /** What a module in `uses` offers. It runs for the same caller, in the same transaction. */
  service<Name extends keyof Has['services'] & string>(module: Name): Has['services'][Name]
  /** The tenant's implementations of one of this module's extension points, by `module/name`. */
  extensions<Name extends keyof Has['points'] & string>(
    point: Name,
  ): Map<string, Has['points'][Name]>
  /** Runs the listeners of one of this module's events, in the current transaction. */
  emit<Name extends keyof Has['events'] & string>(
    event: Name,
    ...payload: Payload<Has['events'][Name]>
  ): Promise<void>
  /** Sends a mail once the current transaction has committed. Resolves with the id of its job. */
  mail(mail: Mail): Promise<string>
  /**
   * Hands a mail to the SMTP server now, for a job that needs attachments or the outcome. Rejects with
   * `give_up` if it is refused for good. It cannot be used in a transaction.
   */
  deliverMail(mail: OutgoingMail): Promise<MailReceipt>
  /**
   * For URLs that users chose: it reaches a private address only if the operator allows that, and
   * follows no redirect. Resolves whatever the status.
   */
  fetch(url: string | URL, options?: FetchOptions): Promise<Response>
  /**
   * Runs `work` all or nothing, within the deadline, with a `ctx` for that transaction. It may be
   * run again after a conflict. Inside another transaction, a failure undoes only its own writes.
   */
  transaction<Result>(work: (ctx: Context<Known, Jobs, Has>) => Result): Promise<Awaited<Result>>
  /** An administrator's rights, in the caller's tenant unless the id of another is given. */
  asOwner(options?: { tenant?: string }): Owner<Known, Jobs>
  /** The rights of a member of the caller's tenant. */
  as(user: string | { id: string }): Actor<Known, Jobs>
}
