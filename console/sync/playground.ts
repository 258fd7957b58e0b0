import type { Server } from '../api/server'
import { Device, NOTES } from './device'
import { Log } from './log'

const KEY_HOURS = 2

/** Two real clients, with a key that reaches only the playground's notes and ends with it. */
export class Playground {
  private constructor(
    private readonly server: Server,
    private readonly keyId: string,
    readonly where: { createdBy: string },
    readonly devices: [Device, Device],
    readonly requests: Log,
  ) {}

  static async open(server: Server, user: string): Promise<Playground> {
    const { id, key } = await server.call<{ id: string; key: string }>('core/createApiKey', {
      name: 'Console playground',
      scope: [`${NOTES}.*`],
      expiresAt: new Date(Date.now() + KEY_HOURS * 3_600_000).toISOString(),
    })
    const where = { createdBy: user }
    const requests = new Log()
    const open = (name: string): Promise<Device> => Device.open({ name, key, where, requests })
    const devices = await Promise.all([open('Device A'), open('Device B')])
    const playground = new Playground(server, id, where, devices, requests)
    if ((await server.records(NOTES).count({ where } as never)) === 0)
      await playground.addFirstNote()
    return playground
  }

  /** Deletes the user's notes, and leaves one to begin with. */
  async clear(): Promise<void> {
    const notes = this.server.records(NOTES)
    for (const { id } of await notes.list({ where: this.where } as never)) await notes.delete(id)
    await this.addFirstNote()
  }

  close(): void {
    for (const device of this.devices) void device.app.close()
    // Should this not arrive, the key expires by itself.
    this.server.call('core/revokeApiKey', { id: this.keyId }, { keepalive: true }).catch(() => {})
  }

  private async addFirstNote(): Promise<void> {
    await this.server.records(NOTES).create({ text: 'Check the harbour pump' } as never)
  }
}
