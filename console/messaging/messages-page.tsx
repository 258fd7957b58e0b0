import { Mail, RotateCw } from 'lucide-react'
import type { ReactNode } from 'react'
import type { Row } from '../api/types'
import { CallButton } from '../forms/call-button'
import { RecordsPage } from '../records/records-page'
import { toned } from '../records/value'
import { useUrlState } from '../ui/url-state'
import { SendButton } from './send-button'

const CELLS = {
  state: toned('state', { retrying: 'warning', sent: 'good', delivered: 'good', failed: 'bad' }),
}

const TEST_MAIL = { subject: 'A test', text: 'If you can read this, the server can send mail.' }

export function MessagesPage(): ReactNode {
  return (
    <RecordsPage
      model="messaging/message"
      title="Messages"
      description="What has been sent, and how that went. Delete one that waits to cancel it."
      columns={['to', 'subject', 'state', 'reason', 'channel', 'createdAt']}
      cells={CELLS}
      titleOf={({ subject, to }) => String(subject || to)}
      creation={
        <SendButton
          action="messaging/sendMail"
          label="Send a test mail"
          icon={Mail}
          look="primary"
          initial={TEST_MAIL}
          adjust={{ subject: { isLong: false }, html: null, replyTo: null, attachments: null }}
        />
      }
      adjustForm={() => []}
      buttons={(message) => <SendAgainButton message={message} />}
      whenEmpty="Mails and WhatsApp messages appear here as soon as an action sends them."
    />
  )
}

function SendAgainButton({ message }: { message: Row }): ReactNode {
  const [, change] = useUrlState()
  if (message.state !== 'failed') return null
  return (
    <CallButton
      action="messaging/sendAgain"
      input={{ message: message.id }}
      label="Send again"
      icon={RotateCw}
      variant="filled"
      success="The message is queued again"
      onDone={() => change({ record: null })}
    />
  )
}
