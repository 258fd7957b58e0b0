import { ActionIcon, Tooltip } from '@mantine/core'
import { useClipboard } from '@mantine/hooks'
import {
  Check,
  CircleAlert,
  CircleCheck,
  Copy,
  Info,
  type LucideIcon,
  TriangleAlert,
} from 'lucide-react'
import type { ReactNode } from 'react'
import { formatDistance, formatTime } from './format'

export type Tone = 'plain' | 'good' | 'warning' | 'bad'

const NOTICE_ICONS = { plain: Info, good: CircleCheck, warning: TriangleAlert, bad: CircleAlert }

interface Toned {
  tone?: Tone
  children: ReactNode
}

export function Tag({ tone = 'plain', children }: Toned): ReactNode {
  return (
    <span className="tag" data-tone={tone}>
      {children}
    </span>
  )
}

export function Notice({ tone = 'plain', children }: Toned): ReactNode {
  const Icon = NOTICE_ICONS[tone]
  return (
    <div className="notice" data-tone={tone} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon />
      <div>{children}</div>
    </div>
  )
}

export function Dimmed({ children }: { children: ReactNode }): ReactNode {
  return <span className="dimmed">{children}</span>
}

/** How long ago, or how far ahead. */
export function When({ time }: { time: string }): ReactNode {
  return (
    <time dateTime={time} title={formatTime(time)}>
      {formatDistance(time)}
    </time>
  )
}

interface IconButtonProps {
  label: string
  icon: LucideIcon
  onClick(): void
  disabled?: boolean
}

export function IconButton({ label, icon: Icon, ...props }: IconButtonProps): ReactNode {
  return (
    <Tooltip label={label} openDelay={400}>
      <ActionIcon variant="subtle" color="gray" aria-label={label} {...props}>
        <Icon />
      </ActionIcon>
    </Tooltip>
  )
}

/** Text to copy. `label` says what it is. */
export function Code({ label, text }: { label: string; text: string }): ReactNode {
  const { copy, copied, error } = useClipboard()
  // Browsers give a page that came over plain HTTP no clipboard.
  const hint = error ? 'Select the text to copy it' : `Copy ${label}`
  return (
    <figure className="code" aria-label={label}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: long text scrolls, which the keyboard must reach */}
      <pre className="mono" tabIndex={0}>
        {text}
      </pre>
      <IconButton
        label={copied ? 'Copied' : hint}
        icon={copied ? Check : Copy}
        onClick={() => copy(text)}
      />
    </figure>
  )
}

/** A secret that the server will not give again. `noun` says what it is. */
export function ShownOnce({ noun, text }: { noun: string; text: string }): ReactNode {
  return (
    <>
      <Notice tone="warning">Copy the {noun} now. It is not shown again.</Notice>
      <Code label={`the ${noun}`} text={text} />
    </>
  )
}
