import { fieldError } from './errors.js'

export const ID_PATTERN = /^[A-Za-z0-9_-]{1,64}$/
const DIGITS = '0123456789abcdefghijklmnopqrstuv'
const RANDOM_DIGITS = 16
const IDS_PER_MILLISECOND = 1024

const randomBytes = new Uint8Array(RANDOM_DIGITS * 256)
let randomBytesUsed = randomBytes.length
let lastTime = 0
let idsAtLastTime = 0

/**
 * Time, a counter and 80 random bits, in base 32. Ids from one process ascend even if its clock
 * steps back, which keeps inserts at the end of the index and lists in order of creation.
 */
export function newId(): string {
  const now = Date.now()
  if (now > lastTime || ++idsAtLastTime === IDS_PER_MILLISECOND) {
    lastTime = Math.max(now, lastTime + 1)
    idsAtLastTime = 0
  }
  const time = lastTime.toString(32).padStart(9, '0')
  return time + idsAtLastTime.toString(32).padStart(2, '0') + randomDigits()
}

function randomDigits(): string {
  if (randomBytesUsed === randomBytes.length) {
    crypto.getRandomValues(randomBytes)
    randomBytesUsed = 0
  }
  let digits = ''
  while (digits.length < RANDOM_DIGITS) {
    digits += DIGITS[(randomBytes[randomBytesUsed++] as number) % DIGITS.length]
  }
  return digits
}

export function isId(value: unknown): value is string {
  return typeof value === 'string' && ID_PATTERN.test(value)
}

export function parseId(value: unknown, name: string): string {
  if (!isId(value)) throw fieldError(name, 'type', 'must be an id: 1 to 64 of A-Z a-z 0-9 _ -')
  return value
}
