import WebSocket from '#websocket'
import { PROTOCOL, type WatchRequest, type WatchResponse } from '../model/protocol.js'
import { parseOrUndefined } from './http.js'

/** Exactly one of these is called, once, unless the request is withdrawn first. */
export interface SocketListener<Page> {
  onPage(page: Page): void
  /** The request will not be answered: the server refused it, or the connection ended. */
  onLost(mayPassSoon: boolean): void
}

interface Waiting {
  message: string
  listener: SocketListener<never>
}

/** Holds requests open over one WebSocket until the server has news for them. */
export class LiveSocket {
  #socket: WebSocket | undefined
  readonly #waiting = new Map<number, Waiting>()
  #lastId = 0
  readonly #url: string

  constructor(url: string) {
    this.#url = url
  }

  get isOpen(): boolean {
    return this.#socket !== undefined && this.#socket.readyState === this.#socket.OPEN
  }

  /** Returns a function that withdraws the request. */
  watch<Page>(request: WatchRequest, listener: SocketListener<Page>): () => void {
    const id = ++this.#lastId
    const message = JSON.stringify({ ...request, id })
    this.#waiting.set(id, { message, listener })
    this.#socket ??= this.#connect()
    this.#send(message)
    return () => {
      // A pull needs no cancelling, since the next one replaces it.
      if (this.#waiting.delete(id) && 'window' in request)
        this.#send(JSON.stringify({ protocol: PROTOCOL, id, cancel: true }))
    }
  }

  close(): void {
    this.#drop(this.isOpen)
  }

  #send(message: string): void {
    if (this.isOpen) this.#socket?.send(message)
  }

  #drop(wasConnected: boolean): void {
    const socket = this.#socket
    const lost = [...this.#waiting.values()]
    this.#socket = undefined
    this.#waiting.clear()
    socket?.close()
    for (const { listener } of lost) listener.onLost(wasConnected)
  }

  #connect(): WebSocket | undefined {
    let socket: WebSocket
    try {
      const url = new URL(`${this.#url}/api/sync/live`, globalThis.location?.href)
      socket = new WebSocket(url.href.replace(/^http/, 'ws'))
    } catch {
      // Where there are no WebSockets, polling does the job.
      return undefined
    }
    let wasConnected = false
    socket.onopen = () => {
      wasConnected = true
      for (const { message } of this.#waiting.values()) this.#send(message)
    }
    socket.onmessage = ({ data }) => this.#receive(String(data))
    // Every error is followed by a close.
    socket.onerror = () => {}
    socket.onclose = () => {
      if (this.#socket === socket) this.#drop(wasConnected)
    }
    return socket
  }

  #receive(text: string): void {
    const response = parseOrUndefined(text) as WatchResponse<never> | undefined
    const listener = response && this.#waiting.get(response.id)?.listener
    if (!response || !listener) return
    this.#waiting.delete(response.id)
    if ('page' in response) listener.onPage(response.page)
    else listener.onLost(response.error.code !== 'too_large')
  }
}
