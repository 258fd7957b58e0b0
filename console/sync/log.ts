import { useSyncExternalStore } from 'react'
import type { Tone } from '../ui/parts'

const LINES_KEPT = 50

export interface LogLine {
  number: number
  time: Date
  text: string
  tone?: Tone
}

/** A value that React can follow. */
export class Observed<Value> {
  private readonly listeners = new Set<() => void>()

  constructor(public value: Value) {}

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener)
    return () => this.listeners.delete(listener)
  }

  set(value: Value): void {
    this.value = value
    for (const listener of this.listeners) listener()
  }
}

export function useObserved<Value>(observed: Observed<Value>): Value {
  return useSyncExternalStore(observed.subscribe, () => observed.value)
}

/** The latest line first. */
export class Log extends Observed<LogLine[]> {
  constructor() {
    super([])
  }

  add(text: string, tone?: Tone): void {
    const line = { number: (this.value[0]?.number ?? 0) + 1, time: new Date(), text, tone }
    this.set([line, ...this.value].slice(0, LINES_KEPT))
  }
}
