import { type Data, OutstationError } from '../../../index.js'
import type { LdapContext } from '../definition.js'
import { dataIn, listIn, type Stored, type Tenant, type Values } from '../records.js'
import type { About } from '../report.js'

/** Other writers wait for a transaction, so it takes no further step after this long. */
const TRANSACTION_MILLISECONDS = 100

/** Without these a new record is of no use. */
const ESSENTIAL = ['login', 'ldapProvider', 'ldapKey', 'disabled']
/** No value that a user can put into their own entry may keep these from being written. */
const RIGHTS = ['roles', 'ldapRoles', 'disabled', 'ldapDisabled']

const DISABLED: Values = { disabled: true, ldapDisabled: true }

/** One record to create, change or delete. */
export interface Step extends About {
  model: string
  /** Absent for a new record. */
  stored?: Stored
  /** What to set, given the record as it is then. Absent for a deletion. */
  changesTo?(current: Stored | undefined): Values
  /** Finds the record if a sign-in or a sync has just created it. */
  unlessExists?: Values
  /** The record that still has the name which this one is to get. */
  displaces?: { holder: Stored; field: string }
}

export interface Outcome {
  step: Step
  /** Absent if the record could not be created. */
  id?: string
  /** Absent if nothing was written. */
  changes?: Values
  /** Why all or some of it was not written. */
  refusal?: OutstationError
}

export type Write = (tenant: Tenant, steps: readonly Step[]) => AsyncIterable<Outcome>

/** Says what the steps would do, without validation or hooks. */
export async function* pretend(_tenant: Tenant, steps: readonly Step[]): AsyncIterable<Outcome> {
  for (const step of steps) {
    const id = step.stored?.id ?? `new ${step.part} ${step.dn ?? step.name}`
    yield { step, id, changes: step.changesTo?.(step.stored) ?? {} }
  }
}

/** Carries steps out in short transactions, each of which `check` can stop. Outcomes are committed. */
export function writerFor(
  ctx: LdapContext,
  readAt: string | undefined,
  check?: (inside: LdapContext) => Promise<void>,
): Write {
  return async function* (tenant, steps) {
    for (let done = 0; done < steps.length; ) {
      const outcomes = await ctx.transaction(async (inside) => {
        await check?.(inside)
        const batch = new Batch(inside, tenant, readAt)
        const endsAt = performance.now() + TRANSACTION_MILLISECONDS
        const taken: Outcome[] = []
        do taken.push(await batch.take(steps[done + taken.length] as Step))
        while (done + taken.length < steps.length && performance.now() < endsAt)
        return taken
      })
      done += outcomes.length
      yield* outcomes
    }
  }
}

class Batch {
  private readonly opened = new Map<string, Data>()

  constructor(
    private readonly ctx: LdapContext,
    private readonly tenant: Tenant,
    private readonly readAt: string | undefined,
  ) {}

  async take(step: Step): Promise<Outcome> {
    const { model, stored, changesTo } = step
    const data = this.data(model)
    const current = stored && ((await data.get(stored.id)) as Stored | undefined)
    if (stored && !current) return { step }
    // A sign-in has seen the entry since this was read.
    if (this.readAt && (current?.ldapReadAt ?? '') > this.readAt) return { step, id: current?.id }
    if (changesTo) return this.save(step, current, changesTo(current))
    const refusal = await data.delete(stored?.id as string).catch(refusalIn)
    if (!refusal) return { step, id: stored?.id, changes: {} }
    // A user whom a record still points to must lose their access all the same.
    const instead = step.part === 'users' && !current?.disabled ? DISABLED : {}
    return {
      ...(await this.save({ ...step, changesTo: () => instead }, current, instead)),
      refusal,
    }
  }

  /** A value that is refused is left out, and the rest is written. */
  private async save(step: Step, current: Stored | undefined, wanted: Values): Promise<Outcome> {
    const outcome: Outcome = { step, id: current?.id }
    for (let changes = wanted; Object.keys(changes).length > 0; ) {
      const result = await this.write(step, current, changes).catch(refusalIn)
      if (typeof result === 'string') return { ...outcome, id: result, changes }
      const made = !current && result.code === 'taken' && (await this.findMade(step))
      if (made) return { step, id: made.id }
      outcome.refusal ??= result
      changes = fewer(changes, result, current === undefined)
    }
    return outcome
  }

  private async write(step: Step, current: Stored | undefined, changes: Values): Promise<string> {
    const { model, displaces, part } = step
    const values =
      this.readAt && part !== 'roles' ? { ...changes, ldapReadAt: this.readAt } : changes
    const writeTo = async (data: Data): Promise<string> =>
      (await (current ? data.update(current.id, values) : data.create(values))).id
    if (!displaces || !(displaces.field in changes)) return writeTo(this.data(model))
    return this.ctx.transaction(async (inside) => {
      const { holder, field } = displaces
      const holders = dataIn(inside, this.tenant, `ldap/${part === 'users' ? 'user' : 'group'}`)
      if ((await holders.get(holder.id))?.[field] === holder[field]) {
        await holders.update(holder.id, { [field]: formerName(holder[field] as string, holder.id) })
      }
      return writeTo(dataIn(inside, this.tenant, model))
    })
  }

  private async findMade({ model, unlessExists }: Step): Promise<Stored | undefined> {
    return unlessExists && (await listIn(this.ctx, this.tenant, model, unlessExists))[0]
  }

  private data(model: string): Data {
    const data = this.opened.get(model) ?? dataIn(this.ctx, this.tenant, model)
    this.opened.set(model, data)
    return data
  }
}

function formerName(name: string, id: string): string {
  return `${[...name].slice(0, 180).join('')} (former ${id.slice(-6)})`
}

/** What to try next. It is always less, so the tries end. */
function fewer(changes: Values, { errors = {} }: OutstationError, isNew: boolean): Values {
  const names = Object.keys(changes)
  const only = (keep: (name: string) => boolean): Values =>
    Object.fromEntries(Object.entries(changes).filter(([name]) => keep(name)))
  const refused = names.filter((name) => name in errors)
  if (isNew && refused.some((name) => ESSENTIAL.includes(name))) return {}
  if (refused.length > 0 && !refused.some((name) => RIGHTS.includes(name))) {
    return only((name) => !refused.includes(name))
  }
  if (isNew || names.every((name) => RIGHTS.includes(name))) return {}
  return only((name) => RIGHTS.includes(name))
}

/** An outage, a conflict of transactions or a passed deadline says nothing about the entry. */
function refusalIn(error: unknown): OutstationError {
  if (!(error instanceof OutstationError)) {
    return new OutstationError('hook', error instanceof Error ? error.message : String(error))
  }
  if (error.status >= 500) throw error
  return error
}
