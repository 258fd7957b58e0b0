import { z } from 'zod'
import { hasLapsed } from '../auth/session.js'
import type { Call } from '../call.js'
import { reference } from '../modules/reference.js'
import type { DeviceState } from '../monitor/devices.js'
import { SESSIONS } from '../system-tables.js'
import { nativeAction } from './define.js'

const CLIENTS_LISTED = 200

const client = z.object({
  id: z.string().describe('What the device calls itself.'),
  user: z.string().nullable(),
  state: z.enum(['live', 'polling', 'away']),
  seenAt: z.string(),
  lagSeconds: z.int().nullable().describe('Since it last lacked nothing; null in a first sync.'),
  models: z.int().describe('How many it keeps.'),
  address: z.string().nullable().describe('At the sign-in or the last refresh.'),
  userAgent: z.string().nullable(),
  apiKey: z.string().nullable().describe('The name of the key that it uses.'),
  lastRejection: z
    .object({ at: z.string(), operation: z.string(), code: z.string(), detail: z.string() })
    .nullable(),
})

const minute = z.object({
  at: z.string(),
  requests: z.int(),
  refused: z.int(),
  failed: z.int(),
  clients: z.int(),
  jobsSucceeded: z.int(),
  jobsFailed: z.int(),
})

export const MONITORING_ACTIONS = {
  listClients: nativeAction({
    description: "The tenant's devices that have synced with this node, the latest first.",
    input: z
      .strictObject({
        user: reference('core/user').optional(),
        rejected: z.boolean().optional().describe('Only those that have had a write refused.'),
      })
      .nullish(),
    output: z.object({ items: z.array(client), total: z.int(), connected: z.int() }),
    transaction: false,
    async run(input, call) {
      const devices = call.runtime.devices.all
        .filter(({ tenant }) => tenant === call.principal.tenant)
        .filter(({ user }) => input?.user === undefined || user === input.user)
        .filter(({ lastRejection }) => !input?.rejected || lastRejection !== null)
        .reverse()
      const items = []
      for (const device of devices.slice(0, CLIENTS_LISTED)) {
        items.push(await describe(call, device))
      }
      const connected = devices.filter(({ isConnected }) => isConnected).length
      return { items, total: devices.length, connected }
    },
  }),

  traffic: nativeAction({
    description: "This node's requests, clients and jobs in each minute of the last hour.",
    scope: 'server',
    output: z.object({ minutes: z.array(minute) }),
    transaction: false,
    run: (_input, { runtime }) => ({ minutes: runtime.traffic.minutes }),
  }),
}

async function describe({ reader }: Call, device: DeviceState): Promise<z.output<typeof client>> {
  const { id, user, isLive, isConnected, lagSeconds, models, lastRejection } = device
  const stored = device.session ? await reader.load(SESSIONS, device.session) : undefined
  // A guest may have signed in to another tenant, whose sessions are not this one's to see.
  const session = stored?.tenant === device.tenant && !hasLapsed(stored) ? stored : undefined
  const fromSession = (field: string): string | null => (session?.[field] as string) ?? null
  const withoutSocket = isConnected ? 'polling' : 'away'
  return {
    id,
    user,
    state: isLive ? 'live' : withoutSocket,
    seenAt: new Date(isLive ? Date.now() : device.seenAt).toISOString(),
    lagSeconds,
    models,
    address: fromSession('address'),
    userAgent: fromSession('userAgent'),
    apiKey: fromSession('name'),
    lastRejection,
  }
}
