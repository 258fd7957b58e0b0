import type { Model } from './model'
import type { Server } from './server'

const IDS_PER_REQUEST = 1000

/** Looks up what records are called. Those that are asked for together take one request. */
export class Titles {
  private readonly gathering = new Map<
    string,
    { ids: Set<string>; found: Promise<Map<string, string>> }
  >()

  constructor(private readonly server: Server) {}

  /** `null` for a record that is gone, or that the user cannot read. */
  async of(model: Model, id: string): Promise<string | null> {
    let batch = this.gathering.get(model.name)
    if (!batch || batch.ids.size === IDS_PER_REQUEST) {
      const ids = new Set<string>()
      batch = { ids, found: this.fetchSoon(model, ids) }
      this.gathering.set(model.name, batch)
    }
    batch.ids.add(id)
    return (await batch.found).get(id) ?? null
  }

  private async fetchSoon(model: Model, ids: Set<string>): Promise<Map<string, string>> {
    await new Promise((resolve) => setTimeout(resolve))
    this.gathering.delete(model.name)
    const rows = await this.server.records(model.name).list({ where: { id: { $in: [...ids] } } })
    return new Map(rows.map((row) => [row.id, model.titleOf(row)]))
  }
}
