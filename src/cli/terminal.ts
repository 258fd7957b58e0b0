/** Text from a file or a directory must not steer the terminal. Line breaks stay. */
export function withoutControls(text: string): string {
  return text.replace(/(?!\n)\p{Cc}/gu, '\uFFFD')
}

export function formatCount(count: number): string {
  return count.toLocaleString('en')
}

export function asTable(rows: string[][]): string {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0))
  const lines = rows.map((row) =>
    row.map((cell, column) => cell.padEnd(widthOf(column))).join('  '),
  )
  return lines.map((line) => line.trimEnd()).join('\n')
}
