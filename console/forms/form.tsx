import { Button, Group, Stack } from '@mantine/core'
import { type ReactNode, useEffect, useRef } from 'react'
import { useChange } from '../api/hooks'
import type { Json, JsonObject } from '../api/types'
import { Notice } from '../ui/parts'
import type { Entry } from './entries'
import { FieldInput } from './field-input'
import type { Field } from './fields'
import { type Draft, useDraft } from './use-draft'

interface Submission<Result> {
  submitLabel: string
  isDangerous?: boolean
  /** Called once all that is shown has been read again. */
  onDone?(result: Result): void
  onCancel?(): void
  /** Above the fields. */
  intro?: ReactNode
}

interface FormProps<Result> extends Submission<Result> {
  fields: readonly Field[]
  initial?: Json
  onSubmit(values: JsonObject): Promise<Result>
}

/** A form that hands over all of its values, and shows what the server says against them. */
export function Form<Result>({
  fields,
  initial,
  onSubmit,
  ...props
}: FormProps<Result>): ReactNode {
  const draft = useDraft(fields, initial)
  return <DraftForm {...props} draft={draft} onSubmit={() => onSubmit(draft.values())} />
}

interface DraftFormProps<Result> extends Submission<Result> {
  draft: Draft
  onSubmit(): Promise<Result>
  canSubmit?: boolean
  /** The children place the inputs, each as a `DraftInput`. */
  hasOwnLayout?: boolean
  /** Beneath a field. */
  remarkOn?(field: Field): ReactNode
  /** Beneath all fields. */
  children?: ReactNode
  /** Above the buttons, where it stays in view. */
  notice?: ReactNode
  otherButtons?: ReactNode
}

/** For a caller that needs the draft itself. */
export function DraftForm<Result>(props: DraftFormProps<Result>): ReactNode {
  const { draft, onSubmit, onDone, onCancel, canSubmit = true } = props
  const element = useRef<HTMLFormElement>(null)
  const submission = useChange(async () => onSubmit(), { showsOwnErrors: true })
  const failure = submission.error
  const hasErrors = draft.errors.size > 0

  useEffect(() => {
    if (failure && hasErrors)
      element.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus()
  }, [failure, hasErrors])

  function submit(event: React.SyntheticEvent): void {
    event.preventDefault()
    // React passes events on from a dialog to the form that opened it.
    event.stopPropagation()
    if (submission.isPending || !canSubmit) return
    draft.show(undefined)
    submission.mutateAsync().then(onDone, draft.show)
  }

  function submitOnControlEnter(event: React.KeyboardEvent): void {
    const isInOwnDialog = !event.currentTarget.contains(event.target as Node)
    if (isInOwnDialog) return
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) submit(event)
  }

  return (
    <form ref={element} noValidate onSubmit={submit} onKeyDown={submitOnControlEnter}>
      <Stack gap="sm">
        {props.intro && <div>{props.intro}</div>}
        {!props.hasOwnLayout &&
          draft.fields.map((field, index) => (
            <div key={field.name}>
              <DraftInput draft={draft} name={field.name} takesFocus={index === 0} />
              {props.remarkOn?.(field)}
            </div>
          ))}
        {props.children}
        <Stack className="form-footer" gap="xs">
          {props.notice}
          {draft.problem && <Notice tone="bad">{draft.problem}</Notice>}
          <Group gap="xs">
            {props.submitLabel && (
              <Button
                type="submit"
                color={props.isDangerous ? 'red' : undefined}
                loading={submission.isPending}
                disabled={!canSubmit}
              >
                {props.submitLabel}
              </Button>
            )}
            {onCancel && (
              <Button variant="default" onClick={onCancel}>
                Cancel
              </Button>
            )}
            {props.otherButtons}
          </Group>
        </Stack>
      </Stack>
    </form>
  )
}

interface DraftInputProps {
  draft: Draft
  name: string
  /** For what depends on other entries, such as its choices. */
  adjust?: Partial<Field>
  takesFocus?: boolean
  onEdited?(entry: Entry): void
}

/** The input of one field, while the draft shows that. */
export function DraftInput({
  draft,
  name,
  adjust,
  takesFocus,
  onEdited,
}: DraftInputProps): ReactNode {
  const field = draft.fields.find((shown) => shown.name === name)
  if (!field) return null
  return (
    <FieldInput
      field={{ ...field, ...adjust }}
      entry={draft.entryOf(field)}
      error={draft.errors.get(name)}
      takesFocus={takesFocus}
      onChange={(entry) => {
        draft.edit(field, entry)
        onEdited?.(entry)
      }}
    />
  )
}
