import { OutstationError } from '../../index.js'
import { RendererProcess } from './renderer-process.js'
import type { PdfSettings } from './settings.js'

const MOST_WAITING = 50
const IDLE_MILLISECONDS = 60_000

/** Lends out rendering processes. They start when needed, and end when they have been idle. */
export class Pool {
  private lent = 0
  private readonly idle = new Map<RendererProcess, NodeJS.Timeout>()
  /** By tenant. Tenants take turns, so one's backlog does not hold up the others. */
  private readonly waiting = new Map<string, (() => void)[]>()

  constructor(private readonly settings: PdfSettings) {}

  async use<Result>(
    tenant: string,
    work: (renderer: RendererProcess) => Promise<Result>,
  ): Promise<Result> {
    if (this.lent < this.settings.concurrency) this.lent++
    else await this.turnOf(tenant)
    let renderer: RendererProcess | undefined
    try {
      renderer = this.takeIdle() ?? new RendererProcess(this.settings)
      return await work(renderer)
    } finally {
      if (renderer?.isUsable) this.keep(renderer)
      this.passOn()
    }
  }

  private turnOf(tenant: string): Promise<void> {
    const queue = this.waiting.get(tenant) ?? []
    if (queue.length === MOST_WAITING) {
      const message = `${MOST_WAITING} documents of this tenant are waiting already`
      throw new OutstationError('too_fast', message, { retryAfter: 5 })
    }
    this.waiting.set(tenant, queue)
    return new Promise((resolve) => queue.push(resolve))
  }

  private passOn(): void {
    const [next] = this.waiting
    if (!next) {
      this.lent--
      return
    }
    const [tenant, queue] = next
    queue.shift()?.()
    this.waiting.delete(tenant)
    if (queue.length > 0) this.waiting.set(tenant, queue)
  }

  private takeIdle(): RendererProcess | undefined {
    for (const [renderer, timer] of this.idle) {
      clearTimeout(timer)
      this.idle.delete(renderer)
      if (renderer.isUsable) return renderer
    }
    return undefined
  }

  private keep(renderer: RendererProcess): void {
    const end = (): void => {
      this.idle.delete(renderer)
      renderer.stop()
    }
    this.idle.set(renderer, setTimeout(end, IDLE_MILLISECONDS).unref())
  }
}
