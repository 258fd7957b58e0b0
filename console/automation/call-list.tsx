import { Group, Input } from '@mantine/core'
import { ArrowDown, ArrowUp, Pencil, Plus, X } from 'lucide-react'
import type { ReactNode } from 'react'
import type { Row } from '../api/types'
import { DialogButton } from '../ui/dialog-button'
import { Dimmed, IconButton, Tag } from '../ui/parts'
import { CallForm } from './call-form'
import type { Call } from './executions'
import type { FillerGroup } from './fillers'
import { InputSummary } from './input-summary'

interface CallListProps {
  noun: 'step' | 'data source'
  calls: Call[]
  executions: Map<string, Row> | undefined
  error: string | undefined
  /** What the one at that place can be filled with. */
  fillersAt(index: number): FillerGroup[]
  onChange(calls: Call[]): void
}

/** The steps of a rule, or its data sources. */
export function CallList({
  noun,
  calls,
  executions,
  error,
  fillersAt,
  onChange,
}: CallListProps): ReactNode {
  /** The place after the last is that of a new one. */
  const formAt = (index: number) => (close: () => void) => (
    <CallForm
      call={calls[index]}
      execution={executions?.get(calls[index]?.execution ?? '')}
      isSource={noun === 'data source'}
      takenNames={calls.toSpliced(index, 1).flatMap(({ name }) => name ?? [])}
      fillers={fillersAt(index)}
      onCancel={close}
      onApply={(call) => {
        onChange(calls.toSpliced(index, 1, call))
        close()
      }}
    />
  )
  const move = (from: number, to: number): void =>
    onChange(calls.toSpliced(from, 1).toSpliced(to, 0, calls[from] as Call))

  return (
    <>
      {calls.map((call, index) => {
        const place = `${noun} ${index + 1}`
        const execution = executions?.get(call.execution)
        return (
          <div key={index} className="card item">
            <div className="stacked">
              <Group gap={8}>
                <strong>
                  {index + 1}.{' '}
                  {execution ? (
                    String(execution.name)
                  ) : (
                    <Dimmed>{executions ? 'Not an execution that you can read' : '…'}</Dimmed>
                  )}
                </strong>
                {call.name && <Tag>{call.name}</Tag>}
              </Group>
              <InputSummary input={call.input} execution={execution} />
            </div>
            <Group gap={0} wrap="nowrap">
              {executions && (
                <DialogButton label={`Edit ${place}`} icon={Pencil} look="icon" isWide>
                  {formAt(index)}
                </DialogButton>
              )}
              {noun === 'step' && calls.length > 1 && (
                <>
                  <IconButton
                    label={`Move ${place} up`}
                    icon={ArrowUp}
                    disabled={index === 0}
                    onClick={() => move(index, index - 1)}
                  />
                  <IconButton
                    label={`Move ${place} down`}
                    icon={ArrowDown}
                    disabled={index === calls.length - 1}
                    onClick={() => move(index, index + 1)}
                  />
                </>
              )}
              <IconButton
                label={`Remove ${place}`}
                icon={X}
                onClick={() => onChange(calls.toSpliced(index, 1))}
              />
            </Group>
          </div>
        )
      })}
      {error && <Input.Error role="alert">{error}</Input.Error>}
      <div>
        <DialogButton label={`Add a ${noun}`} icon={Plus} isWide>
          {formAt(calls.length)}
        </DialogButton>
      </div>
    </>
  )
}
