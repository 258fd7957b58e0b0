import { f, model, type RecordOf } from '../../index.js'

export const PHONE_NUMBER = '^\\+[1-9][0-9]{1,14}$'
/** SendGrid takes no other characters in a sender's address. */
export const ASCII_ADDRESS = "^[\\w.!#$%&'*+/=?^`{|}~-]+@[A-Za-z0-9.-]+$"

const name = f.text({ required: true, max: 200, fold: true })

const sendgridAccount = model({
  label: 'SendGrid account',
  description: 'An API key of SendGrid, and the sender of its mails.',
  fields: {
    name,
    apiKey: f.secret({
      required: true,
      max: 500,
      label: 'API key',
      description: 'It needs Mail Send, and read access to templates.',
    }),
    from: f.text({
      required: true,
      max: 320,
      pattern: ASCII_ADDRESS,
      description: 'An address that SendGrid has verified.',
    }),
    fromName: f.text({
      max: 200,
      pattern: '^[^\\x00-\\x1f\\x7f]*$',
      description: 'Shown beside the address.',
    }),
    region: f.choice(['global', 'eu'], {
      default: 'global',
      description: 'eu is for the key of a regional subuser.',
    }),
  },
  creatorAccess: false,
})

const sendgridTemplate = model({
  label: 'SendGrid template',
  description: 'A dynamic template, as last imported from its account.',
  fields: {
    name,
    subject: f.text({ max: 1000, description: 'Of its active version.' }),
    account: f.ref('sendgridAccount', { required: true, onDelete: 'cascade' }),
    templateId: f.text({ required: true, max: 100, label: 'Id at SendGrid' }),
  },
  unique: [['account', 'templateId']],
  accessFollows: 'account',
})

const twilioAccount = model({
  label: 'WhatsApp account',
  description: 'Credentials of Twilio, and the number that its WhatsApp messages come from.',
  fields: {
    name,
    accountSid: f.text({
      required: true,
      max: 34,
      pattern: '^AC[0-9a-fA-F]{32}$',
      label: 'Account SID',
      description: 'AC and 32 hexadecimal digits.',
    }),
    keySid: f.text({
      max: 34,
      pattern: '^SK[0-9a-fA-F]{32}$',
      label: 'API key SID',
      description: "To sign in with an API key, in place of the account's own token.",
    }),
    authToken: f.secret({
      required: true,
      max: 500,
      description: "The account's, or the API key's secret.",
    }),
    from: f.text({
      required: true,
      max: 16,
      pattern: PHONE_NUMBER,
      description: 'A WhatsApp sender of the account, such as +14155550100.',
    }),
  },
  creatorAccess: false,
})

/** How sending has gone. The other fields of a message never change. */
export const STATUS_FIELDS = {
  state: f.choice(['queued', 'retrying', 'sent', 'delivered', 'failed'], { default: 'queued' }),
  reason: f.text({ description: 'Why it, or the last attempt, has failed, or who was left out.' }),
  attempts: f.integer({ default: 0 }),
  sentAt: f.datetime(),
  providerId: f.text({ max: 200, label: 'Id at the provider' }),
}

const message = model({
  description: 'A mail or a WhatsApp message, and how sending it has gone.',
  fields: {
    channel: f.choice(['mail', 'sendgrid', 'whatsapp'], { required: true }),
    to: f.text({ required: true }),
    subject: f.text({ max: 500, description: 'For a SendGrid template, its name.' }),
    ...STATUS_FIELDS,
    from: f.text({ max: 320 }),
    replyTo: f.text({ max: 320 }),
    text: f.text(),
    html: f.text({ label: 'HTML' }),
    templateId: f.text({ max: 100, label: 'Template at the provider' }),
    data: f.json(),
    attachments: f.json(),
    mediaUrl: f.text({ max: 2000, label: 'Media URL' }),
    sendgridAccount: f.ref('sendgridAccount', { label: 'SendGrid account', onDelete: 'setNull' }),
    twilioAccount: f.ref('twilioAccount', { label: 'WhatsApp account', onDelete: 'setNull' }),
    sentBy: f.ref('core/user', { onDelete: 'setNull' }),
    asAdministrator: f.boolean({
      default: false,
      description: "It was sent with an administrator's rights.",
    }),
  },
  indexes: [['state']],
  // What module code sends as the owner may hold things that its caller must not read.
  access: [
    { to: 'authenticated', allow: ['read'], where: { sentBy: '$user', asAdministrator: false } },
  ],
  creatorAccess: false,
})

export const models = { sendgridAccount, sendgridTemplate, twilioAccount, message }

export type Message = RecordOf<typeof message.fields>

/** One text, so that a search finds a recipient. No address has a comma. */
export function joinRecipients(to: string | string[]): string {
  const byLowerCase = new Map([to].flat().map((address) => [address.toLowerCase(), address]))
  return [...byLowerCase.values()].join(', ')
}

export function recipientsOf({ to }: Message): string[] {
  return to.split(', ')
}
