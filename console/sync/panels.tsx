import type { ReactNode } from 'react'
import type { Row } from '../api/types'
import { plural } from '../ui/format'
import { Dimmed } from '../ui/parts'
import { type Log, useObserved } from './log'

interface PanelProps {
  title: string
  hint: string
  children: ReactNode
}

export function Panel({ title, hint, children }: PanelProps): ReactNode {
  return (
    // biome-ignore lint/a11y/useSemanticElements: it groups no inputs, so it is no fieldset
    <div className="panel" role="group" aria-label={title}>
      <h3>
        {title} <span className="dimmed">{hint}</span>
      </h3>
      {children}
    </div>
  )
}

export function StoredNotes({ notes }: { notes: readonly Row[] }): ReactNode {
  if (notes.length === 0) return <Dimmed>No notes.</Dimmed>
  return (
    <ul className="panel-list">
      {notes.map(({ id, text, colour, votes, _rev }) => (
        <li key={id} className="note" data-colour={colour}>
          <span>{String(text)}</span>
          <span className="dimmed">
            {plural(Number(votes), 'vote')} · rev {_rev}
          </span>
        </li>
      ))}
    </ul>
  )
}

export function LogLines({ log, label }: { log: Log; label: string }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, which the keyboard must reach
    <ul className="panel-list panel-log" tabIndex={0} aria-label={label}>
      {useObserved(log).map(({ number, time, text, tone }) => (
        <li key={number} data-tone={tone}>
          <time className="dimmed">{time.toTimeString().slice(0, 8)}</time> {text}
        </li>
      ))}
    </ul>
  )
}
