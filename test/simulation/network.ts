import { expect } from 'vitest'
import { versionedTask } from './module.js'

/** No WebSocket can be opened to this address, so every message passes through the network. */
export const CLIENT_URL = 'simulated://server'

/** Faults to put in on purpose, to show that the checks can fail. */
export interface Sabotage {
  repeatedRequest?(body): unknown
  answer?(body): unknown
}

/** Holds every request and answer until a step moves it, so their order follows from the seed. */
export class Network {
  messages = []

  constructor(
    private readonly url: string,
    private readonly sabotage: Sabotage,
  ) {}

  /** A device's `fetch`. `onSent` tells that the device now waits for the network. */
  fetchFor(onSent: (message) => void) {
    return (address, { signal, ...init }) => {
      const url = address.replace(CLIENT_URL, this.url)
      if (/\/(login|manifest)$/.test(new URL(url).pathname)) return fetch(url, init)
      return new Promise((resolve, reject) => {
        if (signal.aborted) return reject(signal.reason)
        // A request that its sender has given up on may still arrive.
        signal.addEventListener('abort', () => reject(signal.reason))
        const message = { url, init, resolve, reject }
        this.messages.push(message)
        onSent(message)
      })
    }
  }

  /** Takes a request to the server. Its answer then waits in its place. */
  async deliverRequest(message) {
    message.answer = await this.askServer(message)
  }

  deliverAnswer(message) {
    const { body, status } = message.answer
    this.take(message).resolve(Response.json(body, { status }))
  }

  lose(message) {
    this.take(message).reject(new Error('The message was lost'))
  }

  private take(message) {
    this.messages.splice(this.messages.indexOf(message), 1)
    return message
  }

  repeat({ url, init }) {
    const { repeatedRequest = (body) => body } = this.sabotage
    const body = JSON.stringify(repeatedRequest(JSON.parse(init.body)))
    this.messages.push({ url, init: { ...init, body }, resolve() {}, reject() {} })
  }

  private async askServer({ url, init }) {
    const response = await fetch(url, init)
    const body = await response.json()
    expect(response.status, JSON.stringify(body)).toBeLessThan(500)
    await this.expectReadable(body, init.headers)
    return { status: response.status, body: this.sabotage.answer?.(body) ?? body }
  }

  /** Nothing else runs meanwhile, so each record must be just what its receiver can read now. */
  private async expectReadable({ records = [], changes = [] }, headers) {
    const sent = [...records, ...changes.flatMap((change) => change.records)]
    if (sent.length === 0) return
    const response = await fetch(`${this.url}/api/data/${versionedTask(sent[0])}?limit=1000`, {
      headers,
    })
    const { items } = await response.json()
    expect(items, 'a device was sent what it cannot read').toEqual(expect.arrayContaining(sent))
  }
}
