// CSV has no types, so a spreadsheet runs text that looks like a formula, and turns 007 into 7.
// Such text gets an apostrophe in front. So does empty text, which tells it from no value.

const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}'
const MISTAKEN = [
  '$',
  '[\\t\\r\\n]',
  '\\s*[-=+@＝＋－＠]',
  // Numbers, amounts, dates and times.
  '[\\s($€£.,]*\\d[-+\\d\\s.,:/%)$€£e]*([ap]m)?$',
  '\\d{4}-\\d\\d-\\d\\dT',
  `(\\d{1,2}[- ]?${MONTH}|${MONTH}[- ]?\\d)[-\\d, ]*$`,
  '(true|false)$',
]

/** With any apostrophes in front, so that reading takes off exactly what writing put on. */
const NEEDS_MARK = new RegExp(`^'*(${MISTAKEN.join('|')})`, 'i')

export function markText(text: string): string {
  return NEEDS_MARK.test(text) ? `'${text}` : text
}

/** An apostrophe that `markText` cannot have put there stays, as in 's-Hertogenbosch. */
export function unmarkText(cell: string): string {
  return cell.startsWith("'") && NEEDS_MARK.test(cell) ? cell.slice(1) : cell
}
