import { type ReactNode, useId } from 'react'

interface DialogProps {
  title: string
  /** Without it, Escape does not close the dialog. */
  onCancel?(): void
  children: ReactNode
}

function open(dialog: HTMLDialogElement | null): void {
  if (dialog?.open === false) dialog.showModal()
}

/** Modal for as long as it is rendered. */
export function Dialog({ title, onCancel, children }: DialogProps) {
  const titleId = useId()
  return (
    <dialog
      ref={open}
      aria-labelledby={titleId}
      onClose={({ currentTarget }) => (onCancel ? onCancel() : open(currentTarget))}
    >
      <div>
        <h2 id={titleId} tabIndex={-1}>
          {title}
        </h2>
        {children}
      </div>
    </dialog>
  )
}
