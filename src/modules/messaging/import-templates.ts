import { OutstationError, z } from '../../index.js'
import type { MessagingContext } from './definition.js'
import { type Provider, request } from './provider.js'
import { usable } from './queue.js'
import { sendGridFor } from './sendgrid.js'
import type { MessagingSettings } from './settings.js'

const PAGE_SIZE = 100
/** Well above the 300 templates that SendGrid allows an account. */
const MOST_PAGES = 20

const version = z.object({ active: z.int().optional(), subject: z.string().max(1000).nullish() })
const template = z.object({
  id: z.string().min(1).max(100),
  name: z.string().max(200),
  versions: z.array(version).nullish(),
})
const page = z.object({
  result: z.array(template).max(PAGE_SIZE),
  _metadata: z.object({ next: z.url().nullish() }).optional(),
})

export const imported = z.object({ created: z.int(), updated: z.int(), deleted: z.int() })

type Template = z.output<typeof template>
type Imported = z.output<typeof imported>

/** Writes nothing unless every page has come, since it deletes what the list lacks. */
export async function importTemplates(
  ctx: MessagingContext,
  settings: MessagingSettings,
  id: string,
): Promise<Imported> {
  const account = usable(ctx, 'account', await ctx.data('sendgridAccount').get(id))
  const templates = await listTemplates(ctx, await sendGridFor(ctx, settings, account))
  return ctx.transaction((inner) => replaceTemplates(inner, id, templates))
}

async function listTemplates(ctx: MessagingContext, provider: Provider): Promise<Template[]> {
  const byId = new Map<string, Template>()
  const query = new URLSearchParams({ generations: 'dynamic', page_size: String(PAGE_SIZE) })
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const { json } = await request(ctx, provider, `/v3/templates?${query}`)
    const { data } = page.safeParse(json)
    if (!data) throw unusable('is no list of templates')
    for (const one of data.result) byId.set(one.id, one)
    if (!data._metadata?.next) return [...byId.values()]

    // Only the token is taken from the link, which must not decide where the key goes.
    const token = new URL(data._metadata.next).searchParams.get('page_token')
    if (!token) throw unusable('links to a next page without a page_token')
    query.set('page_token', token)
  }
  throw unusable(`has more than ${MOST_PAGES} pages`)
}

function unusable(fault: string): OutstationError {
  return new OutstationError('provider_failed', `SendGrid's answer ${fault}`, { status: 502 })
}

async function replaceTemplates(
  ctx: MessagingContext,
  account: string,
  templates: Template[],
): Promise<Imported> {
  const records = ctx.asOwner().data('sendgridTemplate')
  const earlier = await records.list({ where: { account } })
  const unmatched = new Map(earlier.map((record) => [record.templateId, record]))
  const counts = { created: 0, updated: 0 }

  for (const { id: templateId, name, versions } of templates) {
    const subject = versions?.find(({ active }) => active === 1)?.subject ?? null
    const values = { name: name || templateId, subject }
    const record = unmatched.get(templateId)
    unmatched.delete(templateId)
    if (!record) {
      await records.create({ ...values, account, templateId })
      counts.created++
    } else if (record.name !== values.name || record.subject !== subject) {
      await records.update(record.id, values)
      counts.updated++
    }
  }
  for (const { id } of unmatched.values()) await records.delete(id)
  return { ...counts, deleted: unmatched.size }
}
