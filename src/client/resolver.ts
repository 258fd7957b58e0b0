import { messageOf } from '../model/errors.js'
import type { Clash } from '../model/protocol.js'
import { type Refusal, type UpdateWrite, updateWrite, withUpdate } from './queue.js'
import { frozen } from './records.js'
import type { Replica } from './replica.js'
import { Turns } from './signals.js'
import type { ConnectOptions } from './types.js'

/**
 * Asks the app about each clash, in order. A clash stays stored until its answer is queued, so it
 * survives a restart, and sync goes on while the app asks its user.
 */
export class Resolver {
  readonly #turns = new Turns()
  /** By the id of the refusal. */
  readonly #taken = new Map<string, Promise<void>>()

  #hasEnded = false
  /** The clash being asked about. */
  #question: { id: string; withdrawal: AbortController } | undefined
  readonly #replica: Replica
  readonly #onConflict: ConnectOptions['onConflict']
  readonly #mayAsk: () => boolean

  /** `mayAsk` is false while another tab does. */
  constructor(replica: Replica, onConflict: ConnectOptions['onConflict'], mayAsk: () => boolean) {
    this.#replica = replica
    this.#onConflict = onConflict
    this.#mayAsk = mayAsk
    // Stored clashes wait until `connect` has returned, since a resolver may well use the app.
    const hasClashes = replica.refusals.some(({ clash }) => clash)
    if (hasClashes) void this.#turns.take(() => new Promise((resolve) => setTimeout(resolve)))
    this.takeClashes()
    replica.changed.listen(({ refusals }) => {
      if (this.#question && !replica.hasClash(this.#question.id)) this.#question.withdrawal.abort()
      if (refusals.length > 0) this.takeClashes()
    })
  }

  /** True while `onConflict` runs. */
  get isAsking(): boolean {
    return this.#question !== undefined
  }

  /** The clashes stay stored, for the next start. */
  end(): void {
    this.#hasEnded = true
    this.#question?.withdrawal.abort()
  }

  /** Resolves when every clash known now has been dealt with. Rejects if the store failed. */
  async settleAll(): Promise<void> {
    this.takeClashes()
    await Promise.all(this.#taken.values())
  }

  /** A clash whose answer could not be stored is still there, and is taken again. */
  takeClashes(): void {
    for (const refusal of this.#replica.refusals) {
      const { id, clash } = refusal
      if (!clash || this.#taken.has(id)) continue
      const resolving = this.#turns.take(() => this.#resolve(refusal, clash))
      this.#taken.set(id, resolving)
      resolving.catch(() => {}).then(() => this.#taken.delete(id))
    }
  }

  async #resolve(refusal: Refusal, { paths, theirs }: Clash): Promise<void> {
    const replica = this.#replica
    const onConflict = this.#onConflict
    if (this.#hasEnded || !this.#mayAsk() || !replica.hasClash(refusal.id)) return
    if (!onConflict) return replica.giveUp(refusal)
    const update = refusal.mutation as UpdateWrite
    try {
      const model = await replica.inTurn(() => replica.model(update.model))
      const seen = paths.map((path) => [path, update.base.values[path] ?? null])
      const conflict = frozen({
        model: model.name,
        id: update.id,
        paths,
        base: withUpdate(model, theirs, Object.fromEntries(seen)),
        mine: withUpdate(model, theirs, update.data),
        theirs,
      })
      const answer = await this.#ask(refusal.id, (signal) => onConflict(conflict, { signal }))
      const write = updateWrite(model, theirs, theirs._rev, answer ?? {})
      if (Object.keys(write.data).length === 0) await replica.dismiss(refusal.id)
      else await replica.enqueue(() => write, refusal.id)
    } catch (error) {
      if (this.#hasEnded) return
      const detail = `${refusal.error.detail}, and onConflict failed: ${messageOf(error)}`
      await replica.giveUp({ ...refusal, error: { ...refusal.error, detail } })
    }
  }

  /** A question that is withdrawn fails, so that one which nobody sees holds up no other. */
  async #ask<Answer>(id: string, put: (signal: AbortSignal) => Answer): Promise<Awaited<Answer>> {
    const withdrawal = new AbortController()
    const { signal } = withdrawal
    const withdrawn = new Promise<never>((_, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason))
    })
    this.#question = { id, withdrawal }
    try {
      return await Promise.race([put(signal), withdrawn])
    } finally {
      this.#question = undefined
    }
  }
}
