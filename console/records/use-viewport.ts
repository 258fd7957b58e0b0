import { type RefObject, useLayoutEffect, useState } from 'react'

export const ROW_HEIGHT = 36
/** Firefox draws no element taller than about 17.9 million pixels, which is half a million rows. */
const MOST_PIXELS = 17_000_000
/** Drawn above and below, so that scrolling shows no gap before the next frame. */
const SPARE_ROWS = 5

/** Rows from `first` up to, but without, `end`. */
export interface Span {
  first: number
  end: number
}

export interface Viewport {
  /** The rows to draw. */
  span: Span
  /** The height of the scrolled content, and where in it the first of those rows lies. */
  height: number
  top: number
  rowsPerPage: number
  reveal(index: number): void
}

/**
 * Which of `rowCount` rows lie in a scrolling element, beneath a header that is one row high.
 * Where they would be too tall together, each scrolled pixel passes more than a pixel of rows.
 */
export function useViewport(scroller: RefObject<HTMLElement | null>, rowCount: number): Viewport {
  const [{ scrollTop, clientHeight }, setMeasures] = useState({ scrollTop: 0, clientHeight: 0 })

  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement
    const measure = (): void =>
      setMeasures({ scrollTop: element.scrollTop, clientHeight: element.clientHeight })
    const observer = new ResizeObserver(measure)
    observer.observe(element)
    element.addEventListener('scroll', measure, { passive: true })
    measure()
    return () => {
      observer.disconnect()
      element.removeEventListener('scroll', measure)
    }
  }, [scroller])

  const room = Math.max(clientHeight - ROW_HEIGHT, ROW_HEIGHT)
  const trueHeight = rowCount * ROW_HEIGHT
  const height = Math.min(trueHeight, MOST_PIXELS)
  const scale = trueHeight > height ? (trueHeight - room) / (height - room) : 1
  // The browser reports only later that content which has shrunk has moved.
  const scrolled = Math.max(0, Math.min(scrollTop, height - room))
  const position = Math.round(scrolled * scale)
  const first = Math.max(0, Math.floor(position / ROW_HEIGHT) - SPARE_ROWS)

  return {
    span: { first, end: Math.ceil((position + room) / ROW_HEIGHT) + SPARE_ROWS },
    height,
    top: first * ROW_HEIGHT - position + scrolled,
    rowsPerPage: Math.floor(room / ROW_HEIGHT),
    reveal(index) {
      const element = scroller.current as HTMLElement
      const atTop = Math.floor((index * ROW_HEIGHT) / scale)
      const atBottom = Math.ceil(((index + 1) * ROW_HEIGHT - room) / scale)
      element.scrollTop = Math.min(atTop, Math.max(atBottom, element.scrollTop))
    },
  }
}
