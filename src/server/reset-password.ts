import { randomBytes } from 'node:crypto'
import { pino } from 'pino'
import { owner } from '../access/principal.js'
import { auditIn } from '../kernel/audit/audit.js'
import { AuditRules } from '../kernel/audit/rules.js'
import { findTenant } from '../kernel/auth/callers.js'
import { Throttle } from '../kernel/auth/throttle.js'
import { removeTotp } from '../kernel/auth/totp.js'
import { newCall, type Runtime, transact, type WritingCall } from '../kernel/call.js'
import { createContext } from '../kernel/context.js'
import { Files } from '../kernel/files/files.js'
import { Library } from '../kernel/library.js'
import { describeModule } from '../kernel/modules/load.js'
import { Devices } from '../kernel/monitor/devices.js'
import { Traffic } from '../kernel/monitor/traffic.js'
import { NATIVES } from '../kernel/native/index.js'
import { Outbound } from '../kernel/outbound/outbound.js'
import { Passwords } from '../kernel/passwords.js'
import { updateRecord } from '../kernel/records/update.js'
import { Secrets } from '../kernel/secrets.js'
import { SESSIONS, TOTP } from '../kernel/system-tables.js'
import type { ModuleChanges } from '../kernel/uploads/uploads.js'
import { Watchlists } from '../kernel/watchlists.js'
import type { FieldSpec, Row } from '../model/schema.js'
import { parseValue } from '../model/values.js'
import core from '../modules/core/index.js'
import { findWhere } from '../store/find.js'
import { storedOperands, type Table } from '../store/table.js'
import { backupFolder } from './backup/backup-folder.js'
import { openDatabase } from './database.js'
import { type DataPlace, describeDatabase, explaining, readInstalled } from './existing-database.js'
import { fileSettingsOf } from './file-settings.js'
import { signInSettings } from './sign-in-settings.js'

export interface PasswordReset {
  login: string
  /** The name of the account's own tenant. Omitted: the first tenant. */
  tenant?: string
  /** Omitted: one is generated. */
  password?: string
}

export interface ResetAccount {
  login: string
  tenant: string
  password: string
  wasDisabled: boolean
}

const notServing = (): Promise<never> => Promise.reject(new Error('No module is being served'))
const NO_UPLOADS: ModuleChanges = {
  uploads: [],
  failures: new Map(),
  inspect: notServing,
  change: notServing,
}

/**
 * Sets a password and enables the account, as an operator's update would: the kernel ends its
 * sessions, and running nodes hear of it from the log. No module of the project is loaded.
 */
export async function resetPassword(place: DataPlace, reset: PasswordReset): Promise<ResetAccount> {
  const origin = { source: 'the built-in module core', folder: process.cwd(), isBuiltIn: true }
  const library = new Library([describeModule(core, origin)], NATIVES)
  const catalog = library.common
  const password = reset.password ?? randomBytes(15).toString('base64url')
  parseValue(catalog.core.user.fields.password as FieldSpec, password, 'OUTSTATION_ADMIN_PASSWORD')

  // Looked at first, because opening a store sets up an empty database.
  const { firstTenant } = await explaining(`Cannot open ${describeDatabase(place)}`, () =>
    readInstalled(place, async ({ source, installation }) => {
      checkUpToDate(source.tables, [
        ...[...catalog.models.values()].map(({ table }) => table),
        SESSIONS,
        TOTP,
      ])
      return installation
    }),
  )
  const { settings } = place
  const log = pino({ level: 'error', base: null }, process.stderr)
  const { store, secretKey } = await openDatabase({ ...place, log })
  try {
    const secrets = new Secrets(secretKey)
    const devices = new Devices()
    // Not `Kernel.start`, which would migrate.
    const runtime: Runtime = {
      store,
      log,
      library,
      catalog,
      modules: NO_UPLOADS,
      firstTenant,
      createContext,
      outbound: new Outbound([]),
      devices,
      traffic: new Traffic(devices),
      backups: backupFolder(place, log),
      files: new Files(await fileSettingsOf(place)),
      core: catalog.core,
      secrets,
      throttle: new Throttle(store, secrets),
      signIn: signInSettings(settings),
      auditRules: new AuditRules(store),
      watchlists: new Watchlists(store),
      retention: { changeLogDays: settings.changeLog.days, auditDays: settings.audit.days },
      deadlineMilliseconds: settings.transactions.deadlineSeconds * 1000,
      passwords: new Passwords(),
    }
    const tenant = await tenantOf(runtime, reset.tenant)
    const operator = newCall(runtime, owner(tenant.id, { user: null, isOperator: true }))
    return await transact(operator, async (call) => {
      const user = await accountIn(call, tenant, reset.login)
      await updateRecord(call, catalog.core.user, user.id, { password, disabled: false })
      // The only operator has nobody else to do this for them.
      if (await removeTotp(call, user.id)) {
        await auditIn(call.transaction, call, { operation: 'auth/resetTotp', record: user.id })
      }
      const names = { login: user.login as string, tenant: tenant.name as string }
      return { ...names, password, wasDisabled: user.disabled === true }
    })
  } finally {
    await store.close()
  }
}

function checkUpToDate(stored: readonly Table[], needed: readonly Table[]): void {
  const fieldsOf = (table: Table): string[] =>
    storedOperands(table).map(({ name }) => `${table.name}.${name}`)
  const present = new Set(stored.flatMap(fieldsOf))
  if (needed.flatMap(fieldsOf).every((field) => present.has(field))) return
  throw new Error("its tables are an earlier release's. Start this release's server once first")
}

async function tenantOf(runtime: Runtime, name: string | undefined): Promise<Row> {
  const { store, core, firstTenant } = runtime
  const tenant = await (name === undefined
    ? store.load(core.tenant, firstTenant)
    : findTenant(store, runtime, name))
  if (tenant) return tenant
  throw new Error(`There is no tenant ${name}. Check its name, or omit --tenant for the first one`)
}

async function accountIn(call: WritingCall, tenant: Row, login: string): Promise<Row> {
  const filter = { tenant: tenant.id, login }
  const [user] = await findWhere(call.transaction, call.runtime.core.user, filter)
  if (user) return user
  throw new Error(
    `The tenant ${tenant.name} has no user ${login}. Check the login, or name another with --tenant`,
  )
}
