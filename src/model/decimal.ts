export const WHOLE_DIGITS = 30
export const FRACTION_DIGITS = 18

const DECIMAL = new RegExp(`^-?\\d{1,${WHOLE_DIGITS}}(\\.\\d{1,${FRACTION_DIGITS}})?$`)
const KEY_DIGITS = WHOLE_DIGITS + FRACTION_DIGITS + 1
const KEY_OFFSET = 10n ** BigInt(KEY_DIGITS - 1)

export function isDecimal(value: unknown): value is string {
  return typeof value === 'string' && DECIMAL.test(value)
}

/** The exact value in units of 10^-18. */
export function toUnits(decimal: string): bigint {
  const [whole, fraction = ''] = decimal.split('.')
  return BigInt(whole + fraction.padEnd(FRACTION_DIGITS, '0'))
}

/** Writes at least `scale` decimal places, and more only where the value needs them. */
export function fromUnits(units: bigint, scale: number): string {
  const sign = units < 0n ? '-' : ''
  const digits = (units < 0n ? -units : units).toString().padStart(FRACTION_DIGITS + 1, '0')
  const whole = digits.slice(0, -FRACTION_DIGITS)
  const fraction = digits.slice(-FRACTION_DIGITS).replace(/0+$/, '').padEnd(scale, '0')
  return fraction ? `${sign}${whole}.${fraction}` : sign + whole
}

export function scaleOf(decimal: string): number {
  return decimal.split('.')[1]?.length ?? 0
}

export function addDecimals(a: string, b: string): string {
  return fromUnits(toUnits(a) + toUnits(b), Math.max(scaleOf(a), scaleOf(b)))
}

/** Fixed-width text that sorts as the number does. Stored: changing it changes the format. */
export function decimalKey(decimal: string): string {
  return (toUnits(decimal) + KEY_OFFSET).toString().padStart(KEY_DIGITS, '0')
}

export function decimalOfKey(key: string, scale: number): string {
  return fromUnits(BigInt(key) - KEY_OFFSET, scale)
}
