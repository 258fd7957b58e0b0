import { connect, memoryStore } from 'outstation/client'
import { expect } from 'vitest'
import { TASK } from './module.js'
import { CLIENT_URL, type Network } from './network.js'

/** A real client. Between steps it is either paused or waiting for one message. */
export class Device {
  app
  where = {}
  isSyncing = false
  /** Whether its last sync got to the end. */
  hasSynced = false
  isSignedOut = true
  waitsFor
  /** That of the module, as its last message named it. */
  version
  private readonly store = memoryStore()
  private readonly failures = new Set()
  private onRest = () => {}

  constructor(
    readonly user,
    private readonly network: Network,
    private readonly onConflict,
  ) {}

  get tasks() {
    return this.app.model(TASK)
  }

  /** Also a crash: whatever the client was doing is cut off, and only its store remains. */
  async start() {
    if (this.isSyncing) await this.untilAtRest(() => this.app.pause())
    await this.app?.close()
    this.app = await connect({
      url: CLIENT_URL,
      store: this.store,
      paused: true,
      sync: { [TASK]: { where: this.where } },
      onConflict: this.onConflict,
      fetch: this.network.fetchFor((message) => {
        this.waitsFor = message
        this.version = JSON.parse(message.init.body).held?.sim ?? this.version
        this.onRest()
      }),
    })
    if (!this.app.identity) await this.signIn()
  }

  async beginSync() {
    if (this.isSyncing) return
    if (this.isSignedOut) await this.signIn()
    this.isSyncing = true
    await this.untilAtRest(async () => {
      this.app.resume()
      const error = await this.app.sync().catch((failure) => failure)
      this.app.pause()
      this.failures.add(error?.code)
      this.hasSynced = !error
      this.isSignedOut = error?.code === 'unauthenticated'
      this.isSyncing = false
      this.waitsFor = undefined
      this.onRest()
    })
  }

  expectOnlyPassingFailures() {
    expect([undefined, 'offline', 'unauthenticated']).toEqual(
      expect.arrayContaining([...this.failures]),
    )
  }

  /** Waits until the device has sent its next request, or its sync has ended. */
  untilAtRest(cause: () => unknown) {
    return new Promise<void>((resolve) => {
      this.onRest = resolve
      cause()
    })
  }

  private async signIn() {
    await this.app.login({ login: this.user.login, password: this.user.password })
    this.isSignedOut = false
  }
}
