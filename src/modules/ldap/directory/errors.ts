import { ResultCodeError } from 'ldapts'

/** The directory could not give a whole answer. The message is for an operator, and has no secret. */
export class DirectoryError extends Error {
  override readonly name = 'DirectoryError'

  /** `result` is LDAP's result code. There is none if the server did not answer. */
  constructor(
    message: string,
    readonly result?: number,
  ) {
    super(message)
  }
}

/** From RFC 4511, section 4.1.9. */
export const RESULT = {
  success: 0,
  operationsError: 1,
  timeLimitExceeded: 3,
  sizeLimitExceeded: 4,
  strongerAuthRequired: 8,
  referral: 10,
  adminLimitExceeded: 11,
  confidentialityRequired: 13,
  constraintViolation: 19,
  noSuchObject: 32,
  invalidDnSyntax: 34,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  insufficientAccessRights: 50,
  busy: 51,
  unavailable: 52,
  unwillingToPerform: 53,
} as const

const NEEDS_TLS = 'the server requires TLS. Use an ldaps:// URL, or set ldapStartTls'

const CAUSES: Record<number, string> = {
  [RESULT.operationsError]: 'the server refused. It may require ldapUserDn and _ldapPassword',
  [RESULT.timeLimitExceeded]: "the server's time limit was exceeded",
  [RESULT.sizeLimitExceeded]: "the server's size limit was exceeded. Raise it for this account",
  [RESULT.strongerAuthRequired]: NEEDS_TLS,
  [RESULT.referral]: 'it is kept by another server. Put that one into ldapUrls',
  [RESULT.adminLimitExceeded]: 'a limit of the server was exceeded. Try a lower ldapPageSize',
  [RESULT.confidentialityRequired]: NEEDS_TLS,
  [RESULT.noSuchObject]: 'there is no such entry. Check ldapBase and the search base',
  [RESULT.invalidDnSyntax]: 'that is not a valid DN',
  [RESULT.invalidCredentials]: 'the name or the password is wrong',
  [RESULT.insufficientAccessRights]: 'the account is not allowed to',
}

/** `what` continues "Cannot". */
export function failureOf(what: string, cause: unknown): DirectoryError {
  if (cause instanceof DirectoryError) return cause
  const result = cause instanceof ResultCodeError ? cause.code : undefined
  const said = cause instanceof Error ? cause.message || cause.name : String(cause)
  const reason = (result && CAUSES[result]) || said.replace(/[\s\p{Cc}]+/gu, ' ').slice(0, 300)
  return new DirectoryError(`Cannot ${what}: ${reason}`, result)
}

/** Whether another server, or another connection, might do better. */
export function isOutage({ result }: DirectoryError): boolean {
  return result === undefined || result === RESULT.busy || result === RESULT.unavailable
}
