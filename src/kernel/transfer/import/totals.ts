import { type SourceRow, textOf } from '../formats/cells.js'
import type { Step } from './steps.js'

const LABEL = /^((grand |sub)?totale?s?|sum|summe|gesamt(summe)?|totaal|suma):?$/i
const ROUNDING = 1e-9

export function isLabelledTotal({ cells }: SourceRow): boolean {
  return LABEL.test(textOf(cells.find((cell) => cell !== null)))
}

/** Tells a report's row of totals from a record that happens to be called Total. */
export class Sums {
  private readonly byField = new Map<string, number>()
  private rows = 0

  add({ values }: Step): void {
    this.rows++
    for (const name in values) {
      const number = numberIn(values[name])
      if (number) this.byField.set(name, (this.byField.get(name) ?? 0) + number)
    }
  }

  /** Whether any of its numbers is the sum of those above it. */
  includes({ values }: Step): boolean {
    if (this.rows < 2) return false
    return [...this.byField].some(
      ([name, sum]) => Math.abs(numberIn(values[name]) / sum - 1) < ROUNDING,
    )
  }
}

/** Decimals are text. */
function numberIn(value: unknown): number {
  return typeof value === 'number' || typeof value === 'string' ? Number(value) : Number.NaN
}
