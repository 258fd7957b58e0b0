import semver from 'semver'
import { fieldError } from '../../model/errors.js'
import type { Row } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { LiveModule } from '../live.js'
import { parseSettings } from '../module-settings.js'
import { satisfies } from '../modules/order.js'

/** Refuses an attachment that would leave the tenant with no version, or with settings that do not fit it. */
export function checkAttachment({ runtime, principal }: Call, attachment: Row): void {
  const [name, range] = [attachment.module as string, attachment.range as string]
  const versions = runtime.catalog.linked.get(name)
  if (name === 'core') throw fieldError('module', 'reserved', 'is part of every tenant')
  if (!versions) throw fieldError('module', 'not_found', 'must be a name from /api/modules')
  if (!semver.validRange(range)) throw fieldError('range', 'type', 'must be a range such as ^1')
  const isOperators = attachment.tenant === runtime.firstTenant && versions.some(servesServer)
  if (isOperators && !principal.isOperator) {
    const message = 'works for the whole server from this tenant, so only an operator can set it'
    throw fieldError('module', 'forbidden', message, 'forbidden')
  }
  if (!attachment.enabled) return

  const module = versions.find((version) => satisfies(version, range))
  if (module) return void parseSettings(module, attachment.settings)
  const available = versions.map(({ version }) => version).join(', ')
  throw fieldError('range', 'not_found', `holds no version of ${name}, which has ${available}`)
}

function servesServer({ jobs, authenticators }: LiveModule): boolean {
  return [...jobs.values(), ...authenticators.values()].some(({ scope }) => scope === 'server')
}
