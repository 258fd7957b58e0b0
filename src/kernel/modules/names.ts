import { messageOf } from '../../model/errors.js'

/** Adds context to whatever `work` throws. */
export function within<Result>(place: string, work: () => Result): Result {
  try {
    return work()
  } catch (cause) {
    throw new Error(`${place}: ${messageOf(cause)}`, { cause })
  }
}

/** A name without a module means one of `module`'s own. */
export function qualify(module: string, name: string): string {
  return name.includes('/') ? name : `${module}/${name}`
}

export function moduleOf(qualified: string): string {
  return qualified.slice(0, Math.max(qualified.indexOf('/'), 0))
}

/** SQLite does not tell names apart by case. */
export function checkDistinct(names: readonly string[]): void {
  const seen = new Map<string, string>()
  for (const name of names) {
    const other = seen.get(name.toLowerCase())
    if (other) throw new Error(`${name} and ${other} differ only in case`)
    seen.set(name.toLowerCase(), name)
  }
}

/** What the calls of one step of a module have added, by name. */
export function entriesOf<Added>(steps: readonly Record<string, Added>[]): [string, Added][] {
  return steps.flatMap((added) => Object.entries(added))
}
