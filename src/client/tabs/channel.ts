import type { Problem } from '../../model/errors.js'
import type { Status } from '../types.js'
import type { Task } from './lead.js'

/** Messages only hurry things along: whatever must not be lost is in the store. */
interface Messages {
  wrote: null
  ping: { term: string }
  connection: { term: string; lastError: Problem | null } & Pick<Status, 'online' | 'progress'>
  /** The leader is closing, pausing or about to be frozen. */
  resign: { term: string }
  request: { term: string; id: string; task: Task }
  answer: { id: string; problem?: Problem }
}

/** Reaches the other tabs that have the same store open. */
export class TabChannel {
  #channel: BroadcastChannel | undefined

  constructor(name: string) {
    this.#channel = new BroadcastChannel(name)
  }

  post<Type extends keyof Messages>(type: Type, body: Messages[Type]): void {
    this.#channel?.postMessage({ type, body })
  }

  /** Returns unsubscribe. */
  on<Type extends keyof Messages>(
    type: Type,
    listener: (body: Messages[Type]) => void,
  ): () => void {
    const hear = ({ data }: MessageEvent): void => {
      if (data?.type === type) listener(data.body)
    }
    this.#channel?.addEventListener('message', hear)
    return () => this.#channel?.removeEventListener('message', hear)
  }

  close(): void {
    this.#channel?.close()
    this.#channel = undefined
  }
}
