import { type ContextOf, defineModule } from '../../index.js'
import { models } from './models.js'

export const definition = defineModule({
  name: 'messaging',
  version: '1.0.0',
  description: 'Mail by SMTP or SendGrid, and WhatsApp messages through Twilio.',
  models,
})

export type MessagingContext = ContextOf<typeof definition>
