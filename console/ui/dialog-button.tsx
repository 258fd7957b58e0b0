import { Button, type ButtonProps, FocusTrap, Modal } from '@mantine/core'
import type { LucideIcon } from 'lucide-react'
import { type ReactNode, useEffect, useState } from 'react'
import { IconButton } from './parts'

export interface DialogButtonProps {
  label: string
  /** Default: the label. */
  title?: string
  icon?: LucideIcon
  look?: 'primary' | 'plain' | 'danger' | 'icon'
  isWide?: boolean
  isDisabled?: boolean
  children(close: () => void): ReactNode
}

const LOOKS: Record<string, ButtonProps> = {
  primary: {},
  plain: { variant: 'default' },
  danger: { variant: 'default', c: 'var(--mantine-color-error)' },
}

/** A button and the dialog that it opens, whose contents start afresh each time. */
export function DialogButton(props: DialogButtonProps): ReactNode {
  const { label, title = label, icon: Icon, look = 'plain', isWide, children } = props
  const [isOpen, setOpen] = useState(false)
  const open = (): void => setOpen(true)
  const close = (): void => setOpen(false)
  return (
    <>
      {look === 'icon' && Icon ? (
        <IconButton label={label} icon={Icon} onClick={open} />
      ) : (
        <Button
          {...LOOKS[look]}
          leftSection={Icon && <Icon />}
          disabled={props.isDisabled}
          onClick={open}
        >
          {label}
        </Button>
      )}
      {isOpen && (
        <Dialog title={title} isWide={isWide} onClose={close}>
          {children(close)}
        </Dialog>
      )}
    </>
  )
}

interface DialogProps {
  title: string
  isWide?: boolean
  onClose(): void
  children: ReactNode
}

/** A stray click beside it closes nothing, since it may hold what was typed, or a secret shown once. */
export function Dialog({ title, isWide, onClose, children }: DialogProps): ReactNode {
  useReturnOfFocus()
  return (
    <Modal
      opened
      returnFocus={false}
      title={title}
      size={isWide ? 760 : 500}
      zIndex={250}
      onClose={onClose}
      closeOnClickOutside={false}
      closeOnEscape={false}
      onKeyDown={closingOnEscape(onClose)}
    >
      {children}
      <FocusTrap.InitialFocus />
    </Modal>
  )
}

/** Mantine returns the focus only from a dialog that stays mounted while it is closed. */
export function useReturnOfFocus(): void {
  const [opener] = useState(document.activeElement)
  useEffect(() => {
    return () => {
      if (opener instanceof HTMLElement) opener.focus()
    }
  }, [opener])
}

/** Mantine listens on the window, where Escape would close a dialog and the one beneath it. */
export function closingOnEscape(close: () => void): (event: React.KeyboardEvent) => void {
  return (event) => {
    if (event.key !== 'Escape') return
    event.stopPropagation()
    const closesList = (event.target as Element).hasAttribute('data-mantine-stop-propagation')
    if (!closesList) close()
  }
}
