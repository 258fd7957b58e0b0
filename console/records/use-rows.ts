import { useThrottledCallback } from '@mantine/hooks'
import type { OutstationError } from 'outstation/client'
import { useEffect, useEffectEvent, useState } from 'react'
import { useWorkspace } from '../api/context'
import { useCount } from '../api/hooks'
import type { JsonObject, Row } from '../api/types'
import type { Span } from './use-viewport'

/** The window moves in steps of this many rows, and reaches at least that far past those in view. */
const STEP = 50
/** A dragged scroll bar passes many places, and each would cost the server all rows before it. */
const JUMP_MILLISECONDS = 60
const RECOUNT_MILLISECONDS = 2000

export interface Criteria {
  model: string
  where: JsonObject
  sort: string
}

export interface Rows {
  /** `undefined` until it has come. */
  at(index: number): Row | undefined
  /** How many there are, or are known of so far. */
  length: number
  /** `undefined` until they have been counted, which takes longer than the first rows. */
  total: number | undefined
  /** The rows are still those of the criteria before, or none have come yet. */
  isLoading: boolean
  error: OutstationError | null
  /** Says which rows are drawn, and which one the user is at. */
  focusOn(span: Span, active: number): void
}

interface Range {
  offset: number
  limit: number
}

interface Received {
  key: string
  offset: number
  rows: readonly Row[]
  hasMore: boolean
  error: OutstationError | null
}

const NOTHING: Received = { key: '', offset: 0, rows: [], hasMore: false, error: null }

/** One live window around the rows in view. Being one, it never shows a record twice. */
export function useRows(criteria: Criteria): Rows {
  const records = useWorkspace().server.records(criteria.model)
  const key = JSON.stringify(criteria)
  const [{ offset, limit }, setRange] = useState<Range>({ offset: 0, limit: 2 * STEP })
  const [received, setReceived] = useState(NOTHING)
  // An answer ends early if its records are very large. This is the fewest that one has held.
  const [fitting, setFitting] = useState<number>()

  const isLoading = received.key !== key
  const end = received.offset + received.rows.length
  const isEndKnown = !received.hasMore && (received.rows.length > 0 || received.offset === 0)
  const count = useCount(criteria.model, criteria.where, { isWanted: !isLoading && !isEndKnown })
  const recount = useThrottledCallback(
    () => isEndKnown || count.refetch({ cancelRefetch: false }),
    RECOUNT_MILLISECONDS,
  )
  const isJump = useEffectEvent(() => offset > end || offset + limit < received.offset)

  useEffect(() => {
    const { where, sort }: Criteria = JSON.parse(key)
    const live = records.live({ where, sort: withTieBreak(sort), offset, limit } as never)
    let isFirstAnswer = true
    function receive(rows: readonly Row[]): void {
      const { loading, error, hasMore } = live.state
      if (loading) return
      setReceived((before) => {
        const keepsRows = error?.status === 503 && before.key === key
        return keepsRows ? { ...before, error } : { key, offset, rows, hasMore, error }
      })
      if (hasMore && rows.length < limit)
        setFitting((least = limit) => Math.min(least, rows.length))
      if (!isFirstAnswer && !error) recount()
      isFirstAnswer = false
    }

    let stop: (() => void) | undefined
    const start = (): void => {
      stop = live.subscribe(receive)
    }
    const timer = setTimeout(start, isJump() ? JUMP_MILLISECONDS : 0)
    return () => {
      clearTimeout(timer)
      stop?.()
    }
  }, [records, key, offset, limit, recount])

  // The count is older than the rows, which therefore have the last word.
  const atLeast = received.hasMore ? end + 1 : 0
  const atMost = received.rows.length === 0 ? received.offset : Number.POSITIVE_INFINITY
  const counted =
    count.data === undefined ? undefined : Math.min(Math.max(count.data, atLeast), atMost)
  const total = isEndKnown ? end : counted

  return {
    at: (index) => received.rows[index - received.offset],
    length: total ?? Math.max(atLeast, end),
    total: isLoading || received.error ? undefined : total,
    isLoading,
    error: isLoading ? null : received.error,
    focusOn(span, active) {
      const wanted = fitting ? tightRange(span, active, fitting) : roomyRange(span)
      if (wanted.offset !== offset || wanted.limit !== limit) setRange(wanted)
    },
  }
}

/** The id goes the same way as the field, so that one index serves both directions. */
function withTieBreak(sort: string): string[] {
  return sort.startsWith('-') && sort !== '-id' ? [sort, '-id'] : [sort]
}

function roomyRange({ first, end }: Span): Range {
  const offset = Math.max(0, Math.floor(first / STEP) - 1) * STEP
  return { offset, limit: (Math.ceil(end / STEP) + 1) * STEP - offset }
}

/** Not even the rows in view may fit, so it is sure to hold the one that the user is at. */
function tightRange({ first, end }: Span, active: number, fitting: number): Range {
  const offset = active < end ? Math.max(first, active - fitting + 1) : first
  return { offset, limit: end - offset }
}
