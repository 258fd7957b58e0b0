import { Download } from 'lucide-react'
import type { ReactNode } from 'react'
import { ActionButton } from '../forms/form-button'
import { RecordsPage } from '../records/records-page'
import { SendButton } from './send-button'

export function SendGridAccountsPage(): ReactNode {
  return (
    <RecordsPage
      model="messaging/sendgridAccount"
      title="SendGrid accounts"
      columns={['name', 'from', 'fromName', 'region', 'updatedAt']}
      buttons={({ id }) => <ImportButton account={id} />}
      isShareable
      whenEmpty="Choose “New SendGrid account” and paste an API key. Then import its templates."
    />
  )
}

export function SendGridTemplatesPage(): ReactNode {
  return (
    <RecordsPage
      model="messaging/sendgridTemplate"
      title="SendGrid templates"
      description="Dynamic templates, as last imported. They are edited at SendGrid."
      columns={['name', 'subject', 'account', 'templateId', 'updatedAt']}
      creation={<ImportButton />}
      adjustForm={() => []}
      buttons={({ id }) => (
        <SendButton
          action="messaging/sendTemplate"
          label="Send a test"
          fixed={{ template: id }}
          adjust={{ from: null, replyTo: null, attachments: null }}
        />
      )}
      whenEmpty="Add a SendGrid account, and choose “Import templates”."
    />
  )
}

export function TwilioAccountsPage(): ReactNode {
  return (
    <RecordsPage
      model="messaging/twilioAccount"
      title="WhatsApp accounts"
      columns={['name', 'from', 'accountSid', 'updatedAt']}
      buttons={({ id }) => (
        <SendButton
          action="messaging/sendWhatsApp"
          label="Send a test"
          fixed={{ account: id }}
          adjust={{ from: null, mediaUrl: null }}
        />
      )}
      isShareable
      whenEmpty="Choose “New WhatsApp account” and paste Twilio’s credentials. Then open it to send a test."
    />
  )
}

/** Without an account, it asks for one. */
function ImportButton({ account }: { account?: string }): ReactNode {
  return (
    <ActionButton<{ created: number; updated: number; deleted: number }>
      action="messaging/importTemplates"
      label="Import templates"
      submitLabel="Import"
      icon={Download}
      look={account ? undefined : 'primary'}
      fixed={account ? { account } : {}}
      showResult={({ created, updated, deleted }) => (
        <p>{`${created} new, ${updated} changed, ${deleted} removed.`}</p>
      )}
    />
  )
}
