import { compare, ID, systemOperand, TENANT } from '../model/condition.js'
import { BoundedMap, entryOf } from '../model/memo.js'
import { findWhere, selectAll } from '../store/find.js'
import { Layout } from '../store/layout.js'
import type { Reader } from '../store/store.js'
import type { Table } from '../store/table.js'
import { type Attachment, type Attachments, Catalog } from './catalog.js'
import { type Linked, link } from './link/link.js'
import { Placement } from './link/placement.js'
import type { LiveJob, LiveObserver, Natives } from './live.js'
import { checkDistinct } from './modules/names.js'
import { checkVersionsDistinct, type LoadedModule } from './modules/order.js'
import { linkService } from './services/link.js'
import type { Service } from './services/manifest.js'
import { SYSTEM_TABLES } from './system-tables.js'

const MOST_CATALOGS_KEPT = 1000

/**
 * Every version of every module that the server has loaded, and their tables. A tenant with private
 * modules gets all linked a second time, so that those decide nothing for any other tenant.
 */
export class Library {
  /** For a tenant with no private modules, attachments or services, and for the server's own work. */
  readonly common: Catalog
  readonly tables: readonly Table[]
  /** Of all versions, private ones too. */
  readonly jobs: readonly LiveJob[]
  readonly observers: readonly LiveObserver[]
  private readonly byOwner = new Map<string, Linked>()
  private readonly catalogs = new BoundedMap<string, Catalog>(MOST_CATALOGS_KEPT)
  /** By tenant, only the latest: manifests can be large, and are a tenant's to change. */
  private readonly withServices = new BoundedMap<string, { key: string; catalog: Catalog }>(
    MOST_CATALOGS_KEPT,
  )

  /** Throws, naming the file and the cause, if the modules do not fit each other or `layout`. */
  constructor(
    readonly modules: readonly LoadedModule[],
    natives: Natives,
    readonly layout = new Layout(),
  ) {
    checkDistinct([...new Set(modules.map(({ name }) => name))])
    checkVersionsDistinct(modules)
    const placement = new Placement(modules, layout)
    const linkFor = (tenant?: string): Linked => {
      const available = modules.filter(({ privateTo }) => !privateTo || privateTo === tenant)
      return link(available, natives, placement)
    }
    this.common = new Catalog(linkFor())
    for (const { privateTo } of modules) {
      if (privateTo) entryOf(this.byOwner, privateTo, () => linkFor(privateTo))
    }
    this.tables = [...placement.tables.values(), ...SYSTEM_TABLES]
    const all = [this.common.linked, ...this.byOwner.values()].flatMap((linked) => [
      ...linked.values(),
    ])
    this.jobs = all.flat().flatMap(({ jobs }) => [...jobs.values()])
    this.observers = all.flat().flatMap(({ observers }) => observers)
  }

  /** The table that holds a model's records, even if no module declares it any more. */
  tableOf(model: string): Table | undefined {
    return [...this.tables, ...this.layout.tables].find(
      ({ name, members }) => name === model || (members && Object.hasOwn(members, model)),
    )
  }

  /** Tenants that are set up alike get the same object, and so share all that is remembered on it. */
  async catalogOf(reader: Reader, tenant: string): Promise<Catalog> {
    const attachments = await this.attachmentsOf(reader, tenant)
    const own = this.byOwner.get(tenant)
    const linked = own ?? this.common.linked
    const revisions = await this.serviceRevisionsOf(reader, tenant)
    if (revisions.length === 0) {
      if (!own && Object.keys(attachments).length === 0) return this.common
      const key = JSON.stringify([own && tenant, attachments])
      return entryOf(this.catalogs, key, () => new Catalog(linked, attachments))
    }

    const known = this.withServices.get(tenant)
    if (known?.key === JSON.stringify([attachments, revisions])) return known.catalog
    const services = (await findWhere(reader, this.common.core.service, { tenant })) as Service[]
    const catalog = new Catalog(withServices(linked, services), attachments)
    const key = JSON.stringify([attachments, services.map(revisionOf)])
    this.withServices.set(tenant, { key, catalog })
    return catalog
  }

  private async serviceRevisionsOf(reader: Reader, tenant: string): Promise<string[]> {
    const model = this.common.core.service.name
    const shown = [{ operand: ID }, { operand: systemOperand('_rev') }]
    const records = await selectAll(reader, { model, where: compare(TENANT, '=', tenant), shown })
    return records.map((json) => revisionOf(JSON.parse(json)))
  }

  async attachmentsOf(reader: Reader, tenant: string): Promise<Attachments> {
    const rows = await findWhere(reader, this.common.core.attachment, { tenant })
    return Object.fromEntries(
      rows.map(({ module, range, enabled, settings }) => [
        module,
        { range, enabled, settings } as Attachment,
      ]),
    )
  }
}

function revisionOf({ id, _rev }: Service): string {
  return `${id} ${_rev}`
}

/** A module that was loaded later takes the name from a service, as other modules may rely on it. */
function withServices(linked: Linked, services: readonly Service[]): Linked {
  if (services.length === 0) return linked
  const all = new Map(linked)
  for (const service of services) {
    if (!all.has(service.name)) all.set(service.name, [linkService(service)])
  }
  return all
}
