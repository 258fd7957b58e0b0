import { type Gate, mayRun } from '../access/gate.js'
import type { Directory } from '../access/load-principal.js'
import type { Principal } from '../access/principal.js'
import { OutstationError } from '../model/errors.js'
import type { VersionChoice } from '../model/protocol.js'
import type { Reader, Store, Transaction } from '../store/store.js'
import type { AuditRules } from './audit/rules.js'
import type { SignInSettings } from './auth/policy.js'
import type { Throttle } from './auth/throttle.js'
import type { Catalog } from './catalog.js'
import type { Files } from './files/files.js'
import type { Library } from './library.js'
import type { LiveModule } from './live.js'
import type { MailSettings } from './mail/message.js'
import type { Context, Logger } from './modules/context-types.js'
import type { Devices } from './monitor/devices.js'
import type { Traffic } from './monitor/traffic.js'
import type { Backups } from './native/backups.js'
import type { Outbound } from './outbound/outbound.js'
import type { Passwords } from './passwords.js'
import type { EarlyHashes } from './records/early-hashes.js'
import type { Secrets } from './secrets.js'
import type { ModuleChanges } from './uploads/uploads.js'
import type { Watchlists } from './watchlists.js'

export interface Retention {
  /** How long a device can stay away and still catch up without a full sync. */
  changeLogDays: number
  auditDays: number
}

/** Where a request came from. */
export interface Source {
  readonly id: string
  readonly ip: string | undefined
  /** Only where a session is opened or refreshed. */
  readonly userAgent?: string
}

interface LateWrite {
  write(transaction: Transaction): Promise<void>
  /** It is about something outside the database, which running the transaction again does not undo. */
  outlastsAttempt?: boolean
}

/** What every operation runs on. A change of the modules makes a new one; calls keep theirs to the end. */
export interface Runtime extends Directory {
  store: Store
  library: Library
  /** The modules of the caller's tenant. */
  catalog: Catalog
  core: Catalog['core']
  /** Loads and unloads modules while the server runs. */
  modules: ModuleChanges
  secrets: Secrets
  passwords: Passwords
  log: Logger
  auditRules: AuditRules
  watchlists: Watchlists
  retention: Retention
  signIn: SignInSettings
  throttle: Throttle
  outbound: Outbound
  devices: Devices
  traffic: Traffic
  backups: Backups
  files: Files
  /** Absent on a server that sends no mail. */
  mail?: MailSettings
  /** How long a hook or an action may keep a transaction open. */
  deadlineMilliseconds: number
  /** Passed in, because hooks need a context and a context runs operations that have hooks. */
  createContext(call: Call, module: LiveModule, checkAlive: () => void): Context
  /** Passed in for the same reason. It runs at the end of a transaction, if any module observes. */
  observe?(call: WritingCall): Promise<void>
}

/** One caller's way into the kernel. Transports get it from `Callers` and name operations on it. */
export interface Call {
  readonly runtime: Runtime
  /** Whose rights apply. */
  readonly principal: Principal
  /** Who really made the request, whatever rights module code has switched to. */
  readonly actor: string | null
  /** Where reads go: the open transaction, a snapshot, or the store. */
  readonly reader: Reader
  readonly transaction?: Transaction
  /** In a transaction: writes to make once it has ended, whether or not it committed. */
  readonly afterwards?: LateWrite[]
  /** In a transaction that stands for several, as a push does: how many writes it had after each. */
  readonly checkpoints?: number[]
  /** While observers run: the rights of those on whose behalf they look. */
  readonly members?: Map<string, Promise<Principal | undefined>>
  readonly session?: string
  readonly source?: Source
  /** The device whose queued mutation this is. */
  readonly device?: string
  readonly earlyHashes?: EarlyHashes
  /** Ends the `ctx` of work that nobody waits for any more. */
  readonly signal?: AbortSignal
  /** What the job that is running was caused by, which the jobs that it enqueues inherit. */
  readonly causes?: readonly string[]
  /** How many hooks and actions are running around this point. */
  readonly depth: number
}

export interface WritingCall extends Call {
  readonly transaction: Transaction
}

export function withCatalog(runtime: Runtime, catalog: Catalog): Runtime {
  return catalog === runtime.catalog ? runtime : { ...runtime, catalog, core: catalog.core }
}

/** The runtime with the modules that a tenant has. */
export async function runtimeOf(
  runtime: Runtime,
  reader: Reader,
  tenant: string,
): Promise<Runtime> {
  return withCatalog(runtime, await runtime.library.catalogOf(reader, tenant))
}

/** The call with the versions that its client asks for. */
export function atVersions(call: Call, choice: VersionChoice): Call {
  const runtime = withCatalog(call.runtime, call.runtime.catalog.at(choice))
  return runtime === call.runtime ? call : { ...call, runtime }
}

export function newCall(
  runtime: Runtime,
  principal: Principal,
  { session, source }: Pick<Call, 'session' | 'source'> = {},
): Call {
  const actor = principal.user?.id ?? null
  return {
    runtime,
    principal,
    actor,
    reader: runtime.store,
    transaction: undefined,
    afterwards: undefined,
    checkpoints: undefined,
    members: undefined,
    session,
    source,
    device: undefined,
    earlyHashes: undefined,
    signal: undefined,
    causes: undefined,
    depth: 0,
  }
}

/** Runs `work` all or nothing: in a transaction of its own, or nested in the call's. */
export function transact<Result>(
  call: Call,
  work: (call: WritingCall) => Promise<Result>,
): Promise<Result> {
  if (!call.transaction) return transactAlone(call, work)
  return call.transaction.nested((transaction) =>
    work({ ...call, reader: transaction, transaction }),
  )
}

async function transactAlone<Result>(
  call: Call,
  work: (call: WritingCall) => Promise<Result>,
): Promise<Result> {
  const { runtime, actor } = call
  let afterwards: LateWrite[] = []
  try {
    return await runtime.store.transaction((transaction) => {
      afterwards = afterwards.filter(({ outlastsAttempt }) => outlastsAttempt)
      const writing = { ...call, reader: transaction, transaction, afterwards, checkpoints: [] }
      return runtime.library.observers.length > 0 ? observed(writing, work) : work(writing)
    }, actor)
  } finally {
    if (afterwards.length > 0) await writeLate(call, afterwards)
  }
}

async function observed<Result>(
  call: WritingCall,
  work: (call: WritingCall) => Promise<Result>,
): Promise<Result> {
  const result = await work(call)
  await call.runtime.observe?.(call)
  return result
}

/** The caller's own outcome stands, whatever happens here. */
async function writeLate({ runtime, actor }: Call, writes: readonly LateWrite[]): Promise<void> {
  try {
    await runtime.store.transaction(async (transaction) => {
      for (const { write } of writes) await write(transaction)
    }, actor)
  } catch (err) {
    runtime.log.error({ err }, 'Could not record what a transaction read or was refused')
  }
}

/** An anonymous caller is asked to sign in; a known one is told no. */
export function refusal({ principal }: Call, what: string): OutstationError {
  if (!principal.isMember) return new OutstationError('unauthenticated', `Sign in to ${what}`)
  return new OutstationError('forbidden', `You are not allowed to ${what}`)
}

export function passGate(call: Call, operation: Gate & { name: string }): void {
  if (!mayRun(call.principal, operation)) throw refusal(call, `run ${operation.name}`)
}
