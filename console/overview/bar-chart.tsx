import { type ReactNode, useState } from 'react'
import { formatNumber } from '../ui/format'
import './overview.css'

export interface Series {
  label: string
  tone: 'good' | 'warning' | 'bad'
  /** One for each bar. */
  values: number[]
}

interface BarChartProps {
  title: string
  /** The headline figure, and what it is. */
  figure: number
  caption: string
  /** What each bar covers, the earliest first. */
  spans: string[]
  /** Stacked. */
  series: Series[]
}

export function BarChart({ title, figure, caption, spans, series }: BarChartProps): ReactNode {
  const [pointed, setPointed] = useState<number>()
  const totals = spans.map((_span, bar) => sum(series.map(({ values }) => values[bar] ?? 0)))
  const top = Math.max(1, ...totals)
  const readingAt = (bar: number): string =>
    `${spans[bar]}: ${series.map(({ label, values }) => `${formatNumber(values[bar] ?? 0)} ${label}`).join(', ')}`

  function point({ clientX, currentTarget }: React.PointerEvent): void {
    const { left, width } = currentTarget.getBoundingClientRect()
    setPointed(Math.min(spans.length - 1, Math.floor(((clientX - left) / width) * spans.length)))
  }

  return (
    <section className="card chart" aria-label={title}>
      <h2>{title}</h2>
      <div className="clipped">
        <span className="figure">{formatNumber(figure)}</span>{' '}
        <span className="dimmed">{caption}</span>
      </div>
      <div
        className="chart-bars"
        role="img"
        aria-label={`Highest: ${readingAt(totals.indexOf(Math.max(...totals)))}`}
        onPointerMove={point}
        onPointerLeave={() => setPointed(undefined)}
      >
        <span className="chart-top">{formatNumber(top)}</span>
        {spans.map((span, bar) => (
          <div key={span} data-pointed={bar === pointed || undefined}>
            {series.map(
              ({ label, tone, values }) =>
                Boolean(values[bar]) && (
                  <div
                    key={label}
                    data-series={tone}
                    style={{ height: `${((values[bar] ?? 0) / top) * 100}%` }}
                  />
                ),
            )}
          </div>
        ))}
      </div>
      <div className="chart-axis">
        {pointed === undefined ? (
          <>
            <span>{spans[0]}</span>
            {series.length > 1 &&
              series.map(({ label, tone }) => (
                <span key={label} className="chart-key">
                  <i data-series={tone} /> {label}
                </span>
              ))}
            <span>now</span>
          </>
        ) : (
          readingAt(pointed)
        )}
      </div>
    </section>
  )
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0)
}
