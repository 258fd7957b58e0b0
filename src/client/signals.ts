/** Tells listeners of something. One that throws does not keep the others, or the caller, from going on. */
export class Signal<Value = void> {
  readonly #listeners = new Set<{ listener: (value: Value) => void }>()

  get isHeard(): boolean {
    return this.#listeners.size > 0
  }

  listen(listener: (value: Value) => void): () => void {
    const entry = { listener }
    this.#listeners.add(entry)
    return () => void this.#listeners.delete(entry)
  }

  emit(value: Value): void {
    for (const entry of [...this.#listeners]) {
      try {
        if (this.#listeners.has(entry)) entry.listener(value)
      } catch (error) {
        console.error('An Outstation listener threw:', error)
      }
    }
  }
}

/** Runs tasks one at a time, in the order in which they were given. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve()

  take<Result>(task: () => Result | Promise<Result>): Promise<Result> {
    const result = this.#last.then(task)
    this.#last = result.catch(() => {})
    return result
  }
}
