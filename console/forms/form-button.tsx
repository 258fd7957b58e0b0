import { Button, Stack } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Json, JsonObject } from '../api/types'
import { DialogButton, type DialogButtonProps } from '../ui/dialog-button'
import { reportSuccess } from '../ui/notify'
import { type Field, fieldsOf } from './fields'
import { Form } from './form'

interface FormButtonProps<Result> extends Omit<DialogButtonProps, 'children'> {
  fields: readonly Field[]
  initial?: Json
  intro?: ReactNode
  /** Default: the label. */
  submitLabel?: string
  onSubmit(values: JsonObject): Promise<Result>
  onDone?(result: Result): void
  /** Says that it has worked. */
  success?: string
  /** Takes the form's place afterwards. If it gives nothing, the dialog closes. */
  showResult?(result: Result): ReactNode
}

/** A button that opens a form in a dialog. */
export function FormButton<Result>(props: FormButtonProps<Result>): ReactNode {
  return (
    <DialogButton {...props}>{(close) => <FormThenResult {...props} close={close} />}</DialogButton>
  )
}

function FormThenResult<Result>(props: FormButtonProps<Result> & { close(): void }): ReactNode {
  const { label, submitLabel = label, look, success, showResult, onDone, close } = props
  const [shown, setShown] = useState<ReactNode>()
  function finish(result: Result): void {
    const content = showResult?.(result)
    if (content) setShown(content)
    else close()
    if (success) reportSuccess(success)
    onDone?.(result)
  }
  if (!shown) {
    return (
      <Form
        {...props}
        submitLabel={submitLabel}
        isDangerous={look === 'danger'}
        onDone={finish}
        onCancel={close}
      />
    )
  }
  return (
    <Stack gap="sm">
      {shown}
      <Button autoFocus w="fit-content" onClick={close}>
        Done
      </Button>
    </Stack>
  )
}

interface ActionButtonProps<Result> extends Omit<FormButtonProps<Result>, 'fields' | 'onSubmit'> {
  action: string
  /** Input that is not asked for. */
  fixed?: JsonObject
  /** Changes to the generated fields, by name. `null` leaves one out. */
  adjust?: Record<string, Partial<Field> | null>
}

/** Runs an action from its generated form. Those who may not run it see no button. */
export function ActionButton<Result>({
  action,
  fixed = {},
  adjust = {},
  ...props
}: ActionButtonProps<Result>): ReactNode {
  const { server, registry } = useWorkspace()
  const operation = registry.operation(action)
  if (!operation) return null
  const fields = fieldsOf(operation.input)
    .filter(({ name }) => !Object.hasOwn(fixed, name) && adjust[name] !== null)
    .map((field) => ({ ...field, ...adjust[field.name] }))
  return (
    <FormButton
      intro={operation.description}
      {...props}
      fields={fields}
      onSubmit={(values) => server.call<Result>(action, { ...values, ...fixed })}
    />
  )
}
