import type { ReactNode } from 'react'
import { Form } from '../forms/form'
import { DialogButton, type DialogButtonProps } from './dialog-button'

interface ConfirmButtonProps extends Omit<DialogButtonProps, 'children'> {
  /** On the button that confirms. Default: the label. */
  verb?: string
  onConfirm(): Promise<unknown>
  /** What will happen. */
  children: ReactNode
}

/** For what cannot be undone. */
export function ConfirmButton({
  verb,
  onConfirm,
  children,
  ...button
}: ConfirmButtonProps): ReactNode {
  return (
    <DialogButton look="danger" {...button}>
      {(close) => (
        <Form
          fields={[]}
          intro={children}
          submitLabel={verb ?? button.label}
          isDangerous
          onSubmit={onConfirm}
          onDone={close}
          onCancel={close}
        />
      )}
    </DialogButton>
  )
}
