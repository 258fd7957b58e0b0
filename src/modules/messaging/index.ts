import { OutstationError, reference, z } from '../../index.js'
import { definition } from './definition.js'
import { ATTEMPTS, deliver } from './deliver.js'
import { inquire, inquiry } from './follow-up.js'
import { checkCredential, guardContent, guardCreation } from './guards.js'
import { imported, importTemplates } from './import-templates.js'
import { mailInput, queued, templateInput, whatsAppInput } from './input.js'
import { queueAgain, queueMail, queueTemplate, queueWhatsApp } from './queue.js'
import type { MessagingSettings } from './settings.js'
import { trim } from './trim.js'

/** For `connect<[MessagingModule]>` and `use<MessagingModule>('^1')`. */
export type MessagingModule = ReturnType<typeof messagingModule>

const checkKey = checkCredential('apiKey')
const checkToken = checkCredential('authToken')

export function messagingModule(settings: MessagingSettings, hasSmtpServer: boolean) {
  return definition
    .jobs((job) => ({
      deliver: job({
        description: 'Hands a message to its provider, and notes how that went.',
        input: queued,
        runAs: 'owner',
        attempts: ATTEMPTS,
        run: ({ message }, ctx) => deliver(ctx, settings, message),
      }),
      inquire: job({
        description: 'Asks Twilio whether a WhatsApp message has arrived.',
        input: inquiry,
        runAs: 'owner',
        run: (input, ctx) => inquire(ctx, settings, input),
      }),
      trim: job({
        description: 'Deletes old messages.',
        cron: '47 3 * * *',
        run: (_input, ctx) => trim(ctx, settings.keepDays),
      }),
    }))
    .hooks({
      message: { beforeCreate: guardCreation, beforeUpdate: guardContent },
      sendgridAccount: { beforeCreate: checkKey, beforeUpdate: checkKey },
      twilioAccount: { beforeCreate: checkToken, beforeUpdate: checkToken },
    })
    .actions((action) => ({
      sendMail: action({
        label: 'Send a mail',
        description: "Sends a mail through this server's SMTP server.",
        input: mailInput,
        output: queued,
        run(input, ctx) {
          if (hasSmtpServer) return queueMail(ctx, input)
          const message = 'This server sends no mail. Its operator must set mail in outstation.yaml'
          throw new OutstationError('not_configured', message, { status: 501 })
        },
      }),
      sendTemplate: action({
        label: 'Send a SendGrid template',
        description: 'Has SendGrid fill a template, and mail it to each recipient.',
        input: templateInput,
        output: queued,
        run: (input, ctx) => queueTemplate(ctx, input),
      }),
      sendWhatsApp: action({
        label: 'Send a WhatsApp message',
        description: 'Sends a text, or an approved template, through Twilio.',
        input: whatsAppInput,
        output: queued,
        run: (input, ctx) => queueWhatsApp(ctx, input),
      }),
      sendAgain: action({
        label: 'Send again',
        description: 'Queues a failed message once more.',
        input: z.strictObject({ message: reference('message') }),
        output: queued,
        run: ({ message }, ctx) => queueAgain(ctx, message),
      }),
      importTemplates: action({
        label: 'Import templates',
        description: "Makes an account's templates here match its dynamic ones at SendGrid.",
        input: z.strictObject({ account: reference('sendgridAccount') }),
        output: imported,
        transaction: false,
        run: ({ account }, ctx) => importTemplates(ctx, settings, account),
      }),
    }))
}
