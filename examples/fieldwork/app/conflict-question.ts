import type { Conflict } from 'outstation/client'
import type { Fieldwork } from './client.js'

export interface Question {
  title: string
  field: string
  mine: unknown
  theirs: unknown
  answer(keepsMine: boolean): void
}

let question: Question | undefined
let onChange = (): void => {}

/** The open question, in the form that `useSyncExternalStore` takes. */
export const openQuestion = {
  get: (): Question | undefined => question,
  subscribe(listener: () => void): () => void {
    onChange = listener
    return () => {}
  },
}

function show(next: Question | undefined): void {
  question = next
  onChange()
}

/**
 * The client calls this when someone else changed the same fields first. The rest of the edit has
 * been applied. What it returns is written on top of their record, so `{}` keeps all of theirs.
 */
export async function askAboutConflict(
  { paths, base, mine, theirs }: Conflict<Fieldwork>,
  { signal }: { signal: AbortSignal },
): Promise<Record<string, unknown>> {
  // The user may answer in another tab instead.
  signal.addEventListener('abort', () => show(undefined))
  const update: Record<string, unknown> = {}
  for (const field of paths as (keyof typeof mine)[]) {
    const keepsMine = await new Promise<boolean>((answer) =>
      show({ title: base.title ?? '', field, mine: mine[field], theirs: theirs[field], answer }),
    )
    if (keepsMine) update[field] = mine[field]
  }
  show(undefined)
  return update
}
