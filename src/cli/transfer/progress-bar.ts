import { formatCount } from '../terminal.js'

const WIDTH = 24
const DRAW_MILLISECONDS = 100
const CLEAR_LINE = '\r\x1b[K'

interface Terminal {
  isTTY?: boolean
  columns?: number
  write(text: string): unknown
}

/** One line that is drawn over and over. It draws nothing into a file or a pipe. */
export class ProgressBar {
  private last: { label: string; at: number } | undefined

  constructor(private readonly terminal: Terminal = process.stderr) {}

  /** Without a `total` it only counts. */
  show(label: string, done: number, total: number | undefined, unit: string): void {
    const at = performance.now()
    const isTooSoon = this.last?.label === label && at < this.last.at + DRAW_MILLISECONDS
    if (!this.terminal.isTTY || (isTooSoon && done !== total)) return
    this.last = { label, at }
    const amount = total
      ? `${barOf(Math.min(done / total, 1))} of ${formatCount(total)}`
      : formatCount(done)
    // A line that wraps could not be drawn over.
    const line = `${label} ${amount} ${unit}`.slice(0, (this.terminal.columns || 80) - 1)
    this.terminal.write(CLEAR_LINE + line)
  }

  clear(): void {
    if (this.last) this.terminal.write(CLEAR_LINE)
    this.last = undefined
  }
}

function barOf(share: number): string {
  const filled = '#'.repeat(Math.round(share * WIDTH))
  return `[${filled.padEnd(WIDTH, '-')}] ${Math.floor(share * 100)}%`
}
