import { useWindowEvent } from '@mantine/hooks'
import { type KeyboardEvent, type ReactNode, type SyntheticEvent, useState } from 'react'
import { describeFailure, reportFailure } from '../ui/notify'

interface TextCellProps {
  label: string
  language: string
  text: string
  placeholder: string
  isMissing: boolean
  onSave(text: string): Promise<void>
}

/** Saves when it is left. What was typed stays in it until the server has it. */
export function TextCell(props: TextCellProps): ReactNode {
  const { label, language, text, placeholder, isMissing, onSave } = props
  const [typed, setTyped] = useState<string>()
  const [failure, setFailure] = useState<string>()
  useWindowEvent('beforeunload', (event) => typed !== undefined && event.preventDefault())

  async function save({ currentTarget: input }: SyntheticEvent): Promise<void> {
    if (typed === undefined) return
    try {
      if (typed !== text) await onSave(typed)
      setTyped((current) => (current === typed ? undefined : current))
      setFailure(undefined)
    } catch (error) {
      if (input.isConnected) setFailure(describeFailure(error))
      else reportFailure(`Not saved: ${label}. ${describeFailure(error)}`)
    }
  }

  function onKeyDown(event: KeyboardEvent): void {
    // While an input method composes a word, these keys are its own.
    if (event.nativeEvent.isComposing) return
    if (event.key === 'Escape') {
      setTyped(undefined)
      setFailure(undefined)
    } else if (event.key === 'Enter' && !event.shiftKey) {
      event.preventDefault()
      void save(event)
    }
  }

  return (
    <td className="text-cell" data-missing={isMissing || undefined}>
      <textarea
        rows={1}
        dir="auto"
        lang={language}
        aria-label={label}
        aria-invalid={failure !== undefined}
        placeholder={placeholder}
        value={typed ?? text}
        onChange={(event) => setTyped(event.target.value)}
        onBlur={save}
        onKeyDown={onKeyDown}
      />
      {failure && <div role="alert">Not saved: {failure}</div>}
    </td>
  )
}
