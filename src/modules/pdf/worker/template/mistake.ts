/** Something wrong with a template, or with the values that it was given. */
export class Mistake extends Error {
  /** Filled in on the way out, by the first part that knows it. */
  line?: number

  constructor(
    message: string,
    readonly code: 'syntax' | 'missing_variable' | 'type' | 'too_large' = 'type',
  ) {
    super(message)
  }
}

export function atLine<Result>(line: number, work: () => Result): Result {
  try {
    return work()
  } catch (error) {
    if (error instanceof Mistake) error.line ??= line
    throw error
  }
}

/** For quoting a template or a value in a message. */
export function excerpt(text: string): string {
  return text.length > 60 ? `${text.slice(0, 60)}…` : text
}
