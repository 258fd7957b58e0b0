import type { VersionChoice } from '../../model/protocol.js'
import type { Account } from '../account.js'

export interface RemoteOptions {
  /** The name of one of the user's tenants. Default: the one that they signed in to. */
  tenant?: string
}

export function headersFor({ tenant }: RemoteOptions): Record<string, string> {
  return tenant === undefined ? {} : { 'x-tenant': encodeURIComponent(tenant) }
}

/** The versions that the device holds are those of its own sign-in, so a named tenant gives its default ones. */
export function choiceFor({ choice }: Account, { tenant }: RemoteOptions): VersionChoice {
  return tenant === undefined ? choice : { versions: choice.versions }
}
