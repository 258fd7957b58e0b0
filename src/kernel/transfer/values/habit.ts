import { entryOf } from '../../../model/memo.js'

interface Asked<Choice> {
  column: string
  fallback: Choice | undefined
  answer: Choice | undefined
}

/**
 * How a file writes something that can be read in two ways. Values that allow only one reading, as
 * 25/03/2026 does, settle it for their column, or else for the whole file, if they all agree.
 */
export class Habit<Choice> {
  private readonly inColumn = new Map<string, Set<Choice>>()
  private readonly inFile = new Set<Choice>()
  private readonly asked = new Map<string, Asked<Choice>>()

  /** `given` is the user's option, which overrules the file. */
  constructor(readonly given: Choice | undefined) {}

  note(column: string, choice: Choice): void {
    entryOf(this.inColumn, column, () => new Set()).add(choice)
    this.inFile.add(choice)
  }

  /** By what has been noted so far. `fallback` is for a file that gives no sign. */
  choose(column: string, fallback?: Choice): Choice | undefined {
    const answer = this.answerFor(column, fallback)
    this.asked.set(`${answer} ${fallback} ${column}`, { column, fallback, answer })
    return answer
  }

  /** Whether later rows have changed an answer, so that the file must be read again. */
  get hasChanged(): boolean {
    return [...this.asked.values()].some(
      ({ column, fallback, answer }) => this.answerFor(column, fallback) !== answer,
    )
  }

  private answerFor(column: string, fallback: Choice | undefined): Choice | undefined {
    if (this.given) return this.given
    const [only = fallback, ...others] = this.inColumn.get(column) ?? this.inFile
    return others.length === 0 ? only : undefined
  }
}
