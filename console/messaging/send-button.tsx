import { Send } from 'lucide-react'
import type { ComponentProps, ReactNode } from 'react'
import { useLocation } from 'wouter'
import { ActionButton } from '../forms/form-button'

/** Sends a message, and then opens it, where its status follows. */
export function SendButton(
  props: ComponentProps<typeof ActionButton<{ message: string }>>,
): ReactNode {
  const [, navigate] = useLocation()
  return (
    <ActionButton
      icon={Send}
      submitLabel="Send"
      {...props}
      onDone={({ message }) => navigate(`/messages?record=${message}`)}
    />
  )
}
