import { addressOf, type Query, type Request } from './connection.js'
import type { Entry } from './entry.js'
import { DirectoryError, RESULT } from './errors.js'
import { ANY_ENTRY } from './filters.js'
import { ANONYMOUS, Pool, type PoolOptions } from './pool.js'
import { searchWhole } from './search.js'

export type ServerType = 'activeDirectory' | 'openLdap' | 'other'

export interface DirectoryOptions extends PoolOptions {
  pageSize: number
  followsReferrals: boolean
  /** Besides those of `urls`, the servers that may be sent credentials: `host` or `host:port`. */
  referralHosts: readonly string[]
}

/** LDAP_CAP_ACTIVE_DIRECTORY_OID, which Samba announces too. */
const ACTIVE_DIRECTORY = '1.2.840.113556.1.4.800'
const MOST_REFERRALS = 100

/** How servers answer the bind of an account that is wrong, locked, or has no password. */
const REFUSALS: readonly (number | undefined)[] = [
  RESULT.invalidCredentials,
  RESULT.inappropriateAuthentication,
  RESULT.constraintViolation,
  RESULT.unwillingToPerform,
  RESULT.noSuchObject,
]

/** One directory, on however many servers. Each answer is whole, or a `DirectoryError`. */
export class Directory {
  private readonly pool: Pool

  constructor(readonly options: DirectoryOptions) {
    this.pool = new Pool(options)
  }

  async serverType(signal?: AbortSignal): Promise<ServerType> {
    const attributes = ['objectClass', 'supportedCapabilities']
    // Not every server takes a paged search of its root.
    const request = { base: '', scope: 'base', filter: ANY_ENTRY, attributes, limit: 1 } as const
    const [root] = await this.search(request, signal)
    if (root?.all('supportedCapabilities').includes(ACTIVE_DIRECTORY)) return 'activeDirectory'
    return root?.all('objectClass').includes('OpenLDAProotDSE') ? 'openLdap' : 'other'
  }

  async search(request: Request, signal?: AbortSignal): Promise<Entry[]> {
    const { pageSize, followsReferrals } = this.options
    const { entries, references } = await this.pool.use(
      (connection) => searchWhole(connection, request, { pageSize, signal }),
      signal,
    )
    if (!followsReferrals || references.length === 0) return entries

    const byDn = new Map(entries.map((entry) => [entry.normalizedDn, entry]))
    const followed = new Set<string>()
    // The list grows while it is walked.
    for (const urls of references) {
      if (urls.some((url) => followed.has(url))) continue
      for (const url of urls) followed.add(url)
      if (followed.size > MOST_REFERRALS) {
        throw new DirectoryError(
          `Cannot search ${request.base}: it has more than ${MOST_REFERRALS} referrals`,
        )
      }
      const more = await this.follow(urls, request, signal)
      for (const entry of more.entries)
        if (!byDn.has(entry.normalizedDn)) byDn.set(entry.normalizedDn, entry)
      references.push(...more.references)
    }
    return [...byDn.values()]
  }

  /** Binds as the entry. */
  async acceptsPassword(entry: Entry, password: string, signal?: AbortSignal): Promise<boolean> {
    // Without either, the bind would be an anonymous one, which succeeds.
    if (password === '' || entry.dn === '') return false
    const { dn, referredTo } = entry
    if (referredTo && !this.isTrusted(referredTo)) {
      throw new DirectoryError(`Cannot bind as ${dn}: ${referredTo} is not among ldapReferralHosts`)
    }
    try {
      await (referredTo ? this.poolAt(referredTo) : this.pool).bindOnce({ dn, password }, signal)
      return true
    } catch (error) {
      if (error instanceof DirectoryError && REFUSALS.includes(error.result)) return false
      throw error
    }
  }

  private async follow(urls: readonly string[], request: Request, signal?: AbortSignal) {
    const { pageSize } = this.options
    const failures: string[] = []
    for (const url of urls) {
      try {
        const { server, ...place } = parseReferral(url, request)
        const reading = { pageSize, signal, referredTo: server }
        return await this.poolAt(server).use(
          (connection) => searchWhole(connection, { ...request, ...place }, reading),
          signal,
        )
      } catch (error) {
        if (!(error instanceof DirectoryError)) throw error
        failures.push(error.message)
      }
    }
    throw new DirectoryError(`A referral could not be followed. ${failures.join('. ')}`)
  }

  /** A referral never leads from an encrypted connection to a plain one. */
  private poolAt(url: string): Pool {
    const { urls, startTls, account } = this.options
    return new Pool({
      ...this.options,
      urls: [url],
      poolSize: 1,
      startTls: startTls || urls.some((own) => addressOf(own).isSecure),
      account: this.isTrusted(url) ? account : ANONYMOUS,
    })
  }

  private isTrusted(url: string): boolean {
    const { host, port } = addressOf(url)
    const own = this.options.urls.map(addressOf).map((address) => `${address.host}:${address.port}`)
    return [...own, ...this.options.referralHosts].some(
      (allowed) => allowed === host || allowed === `${host}:${port}`,
    )
  }
}

/** By RFC 4516: `ldap://HOST/DN?ATTRIBUTES?SCOPE`. What is left out stays as it was asked. */
function parseReferral(
  url: string,
  asked: Query,
): Pick<Query, 'base' | 'scope'> & { server: string } {
  const [, server, path = '', given] =
    /^(ldaps?:\/\/[^\s/?@]+)(?:\/([^?]*)(?:\?[^?]*\?(base|one|sub))?|$)/i.exec(url) ?? []
  try {
    const scope = (given?.toLowerCase() as Query['scope'] | undefined) ?? asked.scope
    return {
      server: new URL(server as string).href,
      base: decodeURIComponent(path) || asked.base,
      scope,
    }
  } catch {
    throw new DirectoryError(`${url.slice(0, 200)} is not an LDAP URL`)
  }
}
