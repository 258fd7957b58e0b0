/** What the operator sets under `messaging:`. Credentials go to these addresses and to no others. */
export interface MessagingSettings {
  sendgridUrl: string
  sendgridEuUrl: string
  twilioUrl: string
  keepDays: number
}
