import type { LdapContext } from './definition.js'
import type { Provider } from './provider.js'
import { changesIn, listIn, type Stored } from './records.js'
import { emptyReport } from './report.js'
import { Run } from './runs.js'
import { PARTS, type Part } from './settings.js'
import { Tenants } from './tenants.js'
import { type Step, writerFor } from './writing/writer.js'

const MODELS = { users: 'ldap/user', groups: 'ldap/group', classes: 'ldap/class' }

/** Afterwards, each record goes to the first entry that has its name. Resolves with how many had a key. */
export async function resetKeys(
  ctx: LdapContext,
  provider: Provider,
): Promise<Record<Part, number>> {
  const tenants = await (await Tenants.of(ctx, provider)).withRecordsOf(ctx, provider)
  const report = emptyReport(provider.name, false)
  report.notes.push('This run only reset the keys')
  const run = await Run.begin(ctx, report)
  const write = writerFor(ctx, undefined, (inside) => run.checkHeld(inside))
  report.state = 'failed'
  try {
    for (const tenant of tenants) {
      for (const part of PARTS) {
        const where = { ldapProvider: provider.name, ldapKey: { $ne: null } }
        const steps = (await listIn(ctx, tenant, MODELS[part], where)).map((stored) =>
          stepFor(part, stored),
        )
        for await (const { refusal } of write(tenant, steps)) {
          if (refusal) throw refusal
          report[part].updated++
        }
      }
    }
    report.state = 'done'
  } finally {
    report.endedAt = new Date().toISOString()
    await run.end()
  }
  return {
    users: report.users.updated,
    groups: report.groups.updated,
    classes: report.classes.updated,
  }
}

function stepFor(part: Part, stored: Stored): Step {
  const changesTo = (current: Stored | undefined) => changesIn(current, { ldapKey: null })
  return { part, name: null, dn: null, model: stored._model, stored, changesTo }
}
