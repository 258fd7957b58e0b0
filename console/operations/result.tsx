import type { ReactNode } from 'react'
import { formatJson, formatNumber } from '../ui/format'
import { Code, Notice } from '../ui/parts'

const MOST_CHARACTERS = 200_000

/** What an action answered. */
export function Result({ value }: { value: unknown }): ReactNode {
  if (value === null) return <Notice tone="good">It ran, and has no result.</Notice>
  const text = formatJson(value)
  return (
    <>
      {text.length > MOST_CHARACTERS && (
        <Notice>
          These are the first {formatNumber(MOST_CHARACTERS)} of {formatNumber(text.length)}{' '}
          characters.
        </Notice>
      )}
      <Code label="the result" text={text.slice(0, MOST_CHARACTERS)} />
    </>
  )
}

export function showResult(value: unknown): ReactNode {
  return <Result value={value} />
}
