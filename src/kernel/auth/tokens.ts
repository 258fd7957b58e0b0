import { hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { isId } from '../../model/ids.js'
import type { Secrets } from '../secrets.js'

/** A token is its session's id and 256 random bits. Only a hash of it is stored. */
export function newToken(session: string, bits = randomBytes(32).toString('base64url')): string {
  return `${session}.${bits}`
}

export function sessionIdOf(token: string): string | undefined {
  const id = token.slice(0, Math.max(token.indexOf('.'), 0))
  return isId(id) ? id : undefined
}

export function hashToken(token: string): string {
  return hash('sha256', token, 'base64url')
}

export function tokenMatches(token: string, storedHash: unknown): boolean {
  if (typeof storedHash !== 'string') return false
  return timingSafeEqual(Buffer.from(hashToken(token)), Buffer.from(storedHash))
}

/**
 * A refresh token also has its place in the session's chain, and a signature. An old one can thus
 * be told from a made-up one without every old hash being kept.
 */
export function newRefreshToken(
  secrets: Secrets,
  session: string,
  generation: number,
  bits?: string,
): string {
  return signed(secrets, `${newToken(session, bits)}.${generation}`)
}

/** `undefined` unless this installation issued `token` as a refresh token. */
export function generationOf(secrets: Secrets, token: string): number | undefined {
  const [session, random, generation] = token.split('.')
  const genuine = signed(secrets, `${session}.${random}.${generation}`)
  return tokenMatches(token, hashToken(genuine)) ? Number(generation) : undefined
}

function signed(secrets: Secrets, text: string): string {
  return `${text}.${secrets.sign(`refresh token ${text}`)}`
}
