import { ZodError } from 'zod'
import { type Path, SettingsDocument } from './document.js'
import { readSettingsText } from './text.js'
import { type Environment, substituteVariables } from './variables.js'

const MOST_PROBLEMS_REPORTED = 20

/**
 * The settings in `file`, which need not exist, with `overrides` laid over them.
 * Errors name the file, the line and the setting, and never quote a value.
 * `parse` throws a `ZodError`, or an error that has one as its cause.
 */
export function readSettings<Settings>(
  file: string,
  parse: (values: Record<string, unknown>) => Settings,
  overrides: Record<string, unknown> = {},
  environment: Environment = process.env,
): Settings {
  const document = new SettingsDocument(file, readSettingsText(file))
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined)
  const isOverridden = (name: unknown): boolean => given.some(([other]) => other === name)

  const problems: string[] = []
  const report = (path: Path, message: string): void => {
    const place = isOverridden(path[0]) ? '--' : `${document.locate(path)}: `
    problems.push(`${place}${path.join('.')}: ${message}`)
  }

  // An overridden setting is not read at all, so its variables need not be set.
  const inForce = Object.entries(document.values).filter(([name]) => !isOverridden(name))
  const values = substituteVariables(Object.fromEntries(inForce), environment, report)
  if (problems.length === 0) {
    try {
      return parse({ ...values, ...Object.fromEntries(given) })
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error
      if (!(cause instanceof ZodError)) throw error
      reportIssues(cause, report)
    }
  }
  throw new Error(problems.slice(0, MOST_PROBLEMS_REPORTED).join('\n'))
}

function reportIssues({ issues }: ZodError, report: (path: Path, message: string) => void): void {
  for (const issue of issues) {
    if (issue.code !== 'unrecognized_keys') {
      report(issue.path, issue.message)
      continue
    }
    for (const key of issue.keys) {
      report([...issue.path, key], 'there is no such setting. Check its spelling and indentation')
    }
  }
}
