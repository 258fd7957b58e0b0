import { z } from 'zod'
import { fieldError } from '../../model/errors.js'
import { newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { auditWrite } from '../audit/audit.js'
import { type Call, transact, type WritingCall } from '../call.js'
import { moduleName } from '../modules/declaration.js'
import { OutboundFailure } from '../outbound/outbound.js'
import { newSigningSecret } from '../outbound/signature.js'
import { describeIssues } from '../zod-errors.js'
import { below, jsonOf } from './call.js'
import { type Manifest, manifestShape, type Service } from './manifest.js'
import { revealed, sealed } from './secrets.js'
import { endServiceSessions } from './sessions.js'

const MOST_SERVICES = 100
const MOST_HEADERS = 20
const MANIFEST_BYTES = 1024 * 1024
const DEFAULT_TIMEOUT_SECONDS = 10
/** They frame the request, or are set by us. */
const RESERVED_HEADER =
  /^(host|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|accept-encoding|x-request-id|(content|webhook|proxy)-.*)$/i

const headerName = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,99}$/, 'must be the name of a header')
  .refine((name) => !RESERVED_HEADER.test(name), 'is set by the server')

export const attachmentShape = z.strictObject({
  name: moduleName.describe('What its operations are filed under, as a module name is.'),
  url: z
    .url({ protocol: /^https?$/ })
    .max(2000)
    .regex(/^[^@?#]*$/, 'must have no password, query or fragment. Put secrets in headers'),
  headers: z
    .record(headerName, z.string().regex(/^[ -~]{0,4096}$/, 'must be up to 4,096 ASCII characters'))
    .refine((all) => Object.keys(all).length <= MOST_HEADERS, `must be at most ${MOST_HEADERS}`)
    .optional()
    .describe('Sent with every request. They are stored encrypted, and never shown.'),
  timeoutSeconds: z.number().positive().max(120).optional().describe('Default: 10.'),
  newSecret: z.boolean().default(false).describe('Replaces its secret and ends its tokens.'),
})

type Attachment = z.output<typeof attachmentShape>

export async function findService(call: Call, name: string): Promise<Service | undefined> {
  const { reader, runtime, principal } = call
  const [service] = await findWhere(reader, runtime.core.service, {
    tenant: principal.tenant,
    name,
  })
  return service as Service | undefined
}

/** Adds the service, or reads its manifest again. The secret is given only when it is new. */
export async function attachService(
  outer: Call,
  attachment: Attachment,
): Promise<{ id: string; secret: string | null }> {
  const { runtime } = outer
  const { name, url } = attachment
  const known = await findService(outer, name)
  if (!known && runtime.catalog.linked.has(name)) {
    throw fieldError('name', 'taken', 'is the name of a module', 'taken')
  }
  // Headers may hold secrets, which must not follow a changed URL to another host.
  const isSameHost = known && new URL(known.url).origin === new URL(url).origin
  const headers =
    attachment.headers ?? (isSameHost ? JSON.parse(revealed(runtime, known, 'headers')) : {})
  const timeoutSeconds =
    attachment.timeoutSeconds ?? known?.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS
  const manifest = await fetchManifest(outer, url, headers, timeoutSeconds)

  return transact(outer, async (call) => {
    const before = await findService(call, name)
    const id = before?.id ?? newId()
    const secret = before && !attachment.newSecret ? null : newSigningSecret()
    await store(call, before, id, {
      name,
      url,
      timeoutSeconds,
      manifest: manifest as JsonObject,
      headers: sealed(runtime, id, 'headers', JSON.stringify(headers)),
      ...(secret && { secret: sealed(runtime, id, 'secret', secret) }),
    })
    if (before && secret) await endServiceSessions(call, before)
    return { id, secret }
  })
}

async function fetchManifest(
  { runtime }: Call,
  url: string,
  headers: Record<string, string>,
  timeoutSeconds: number,
): Promise<Manifest> {
  try {
    const request = { method: 'GET', headers, timeoutSeconds, mostBytes: MANIFEST_BYTES } as const
    const answer = await runtime.outbound.request(below(url, 'manifest'), request)
    if (answer.status !== 200) {
      throw new OutboundFailure('failed', `answered ${answer.status} at /manifest`)
    }
    const manifest = manifestShape.safeParse(jsonOf(answer))
    if (manifest.success) return JSON.parse(JSON.stringify(manifest.data))
    throw new OutboundFailure('failed', `has no valid manifest: ${describeIssues(manifest.error)}`)
  } catch (error) {
    throw error instanceof OutboundFailure ? fieldError('url', error.reason, error.message) : error
  }
}

/** Past the hooks, which refuse every other way to write a service. */
async function store(
  call: WritingCall,
  before: Row | undefined,
  id: string,
  values: JsonObject,
): Promise<void> {
  const { transaction, runtime, principal, actor } = call
  const model = runtime.core.service
  const { tenant } = principal
  if (before) {
    const changes = { ...values, updatedAt: new Date().toISOString(), _rev: before._rev + 1 }
    await transaction.update(model, before, changes)
    return auditWrite(call, model, before, { ...before, ...changes })
  }
  if ((await findWhere(transaction, model, { tenant })).length >= MOST_SERVICES) {
    throw fieldError('name', 'too_large', `is one more than ${MOST_SERVICES} services`, 'too_large')
  }
  const service = newRow(model, { id, tenant, createdBy: actor }, values)
  await transaction.insert(model, service)
  await auditWrite(call, model, null, service)
}
