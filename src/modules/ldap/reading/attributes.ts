import { type Field, type Json, OutstationError } from '../../../index.js'
import type { LdapContext } from '../definition.js'
import type { Entry } from '../directory/entry.js'
import { objectIn, type Values } from '../records.js'

// The attributes that are copied by their names: into the fields that a project's own model adds,
// and into the attribute map.

/** Passwords, their hashes and keys, under the names that servers and their add-ons give them. */
const SECRET =
  /passw|passphrase|pwd(history)?$|^\w\wPwd|secret|credential|krb.*key|token$|hash|pkcs12|recoverykey|ntlm|otp(key|seed)|oath/i

/** These change with every sign-in, and would have each run write each user. */
const RESTLESS =
  /^(lastLogon|lastLogoff|logonCount|badPwdCount|uSNChanged|whenChanged|dSCorePropagationData|modifyTimestamp|authTimestamp)/i

const COPIED_KINDS = [
  'text',
  'choice',
  'integer',
  'number',
  'decimal',
  'boolean',
  'date',
  'datetime',
  'json',
]
const GENERALIZED_TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(Z|[+-]\d{4})$/

export function isSecret(attribute: string): boolean {
  return SECRET.test(attribute)
}

/** A model that users or groups are created in. */
export class Target {
  /** Those that it adds to the module's own model, and that an attribute can fill. */
  private readonly fields: [string, Field][]

  constructor(
    ctx: LdapContext,
    readonly model: string,
    own: 'user' | 'group',
    private readonly overwritesMissing: boolean,
  ) {
    const inherited = ctx.data(own).fields()
    const fields = fieldsOf(ctx, model)
    if (!Object.keys(inherited).every((name) => name in fields)) {
      const message = `${own}Model must be a loaded model that extends ldap/${own}, which ${model} is not`
      throw new OutstationError('misconfigured', message, { status: 409 })
    }
    this.fields = Object.entries(fields).filter(
      ([name, { kind, readOnly, transient }]) =>
        !(name in inherited || isSecret(name) || readOnly || transient) &&
        COPIED_KINDS.includes(kind),
    )
  }

  get attributes(): string[] {
    return this.fields.map(([name]) => name)
  }

  /** Nothing for a record of another model, which was made before the settings named this one. */
  valuesOf(entry: Entry, stored: Values | undefined): Values {
    const values: Values = {}
    if (stored && stored._model !== this.model) return values
    for (const [name, field] of this.fields) {
      const texts = entry.all(name)
      if (texts.length > 0) values[name] = convert(texts, field, stored?.[name])
      else if (this.overwritesMissing) values[name] = (field.default as Json | undefined) ?? null
    }
    return values
  }

  mapOf(entry: Entry, stored: Json | undefined): Values {
    const map = this.overwritesMissing ? {} : objectIn(stored)
    for (const name of entry.names()) {
      if (isSecret(name) || RESTLESS.test(name)) continue
      const texts = entry.all(name)
      map[name] = texts.length === 1 ? (texts[0] as string) : texts.toSorted()
    }
    return map
  }
}

function fieldsOf(ctx: LdapContext, model: string): Record<string, Field> {
  try {
    return ctx.data(model as 'user').fields()
  } catch {
    return {}
  }
}

/** Text that does not fit the field is passed on as it is, for validation to name the cause. */
function convert(texts: readonly string[], { kind }: Field, stored: Json | undefined): Json {
  const text = texts[0] as string
  switch (kind) {
    case 'json':
      return texts.toSorted()
    case 'integer':
    case 'number':
      return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text
    case 'decimal':
      return typeof stored === 'string' && plainDecimal(stored) === plainDecimal(text)
        ? stored
        : text
    case 'boolean':
      return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text
    case 'date':
      return timeOf(text)?.slice(0, 10) ?? text
    case 'datetime':
      return timeOf(text) ?? text
    default:
      return text
  }
}

function plainDecimal(text: string): string {
  return text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '')
}

/** From LDAP's own form, `20261224093000Z`, or from ISO 8601. */
function timeOf(text: string): string | undefined {
  const [, year, month, day, hour, minute = '00', second = '00', zone] =
    GENERALIZED_TIME.exec(text) ?? []
  const iso = year ? `${year}-${month}-${day}T${hour}:${minute}:${second}${zone}` : text
  const isComplete = /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:?\d\d)$/.test(iso)
  return isComplete ? (new Date(iso).toJSON() ?? undefined) : undefined
}
