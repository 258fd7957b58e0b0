import { z } from 'zod'
import { hasFullControl } from '../../access/gate.js'
import { fieldError } from '../../model/errors.js'
import { type Call, refusal, transact } from '../call.js'
import { moduleName } from '../modules/declaration.js'
import { attachmentShape, attachService, findService } from '../services/attach.js'
import type { Service } from '../services/manifest.js'
import { allowOwnerRequests, endServiceSessions, ownerSessionsOf } from '../services/sessions.js'
import { nativeAction } from './define.js'

const named = z.strictObject({ name: moduleName })
const ownerRequests = z.object({
  allowedUntil: z
    .string()
    .nullable()
    .describe('When they lapse unless the service renews a token.'),
})

export const SERVICE_ACTIONS = {
  attachService: nativeAction({
    description: "Adds an external service's actions to this tenant, or reads them again.",
    input: attachmentShape,
    output: z.object({
      id: z.string(),
      secret: z.string().nullable().describe('For the service. It is shown only when it is new.'),
    }),
    transaction: false,
    run(input, call) {
      requireAdministrator(call)
      return attachService(call, input)
    },
  }),

  allowOwnerRequests: nativeAction({
    description: "Lets a service act with an administrator's rights, renews that, or ends it.",
    input: named.extend({ allow: z.boolean().default(true) }),
    output: ownerRequests,
    run: ({ name, allow }, outer) =>
      transact(outer, async (call) => {
        requireAdministrator(call)
        const service = await serviceNamed(call, name)
        if (allow) await allowOwnerRequests(call, service)
        else await endServiceSessions(call, service, { user: null })
        return statusOf(call, service)
      }),
  }),

  ownerRequestStatus: nativeAction({
    description: 'Whether a service may make owner requests.',
    input: named,
    output: ownerRequests,
    transaction: false,
    run: async ({ name }, call) => statusOf(call, await serviceNamed(call, name)),
  }),
}

/** A service gets its callers' rights, so a grant on the action alone must not be enough. */
function requireAdministrator(call: Call): void {
  if (!hasFullControl(call.principal, '*')) {
    throw refusal(call, 'manage services without being an administrator')
  }
}

async function serviceNamed(call: Call, name: string): Promise<Service> {
  const service = await findService(call, name)
  if (service) return service
  throw fieldError('name', 'not_found', 'is no service of this tenant', 'not_found')
}

async function statusOf(call: Call, service: Service): Promise<z.output<typeof ownerRequests>> {
  const latest = (await ownerSessionsOf(call, service)).at(-1)
  return { allowedUntil: (latest?.refreshExpiresAt as string | undefined) ?? null }
}
