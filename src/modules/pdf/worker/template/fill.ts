import { toHtml, toText } from './built-ins.js'
import { evaluate, type Scope } from './evaluate.js'
import { atLine, excerpt, Mistake } from './mistake.js'
import { type ListPart, type Part, parseTemplate } from './parse.js'
import type { Expression } from './parse-expression.js'
import { asBoolean, asList, asObject, checkLength, type Formats } from './values.js'

const MOST_PASSES = 1_000_000

const SETTINGS = new Map<string, keyof Formats>([
  ['locale', 'locale'],
  ['time_zone', 'timeZone'],
  ['number_format', 'number'],
  ['date_format', 'date'],
  ['time_format', 'time'],
  ['datetime_format', 'datetime'],
])

/** The HTML that a template gives for these variables. Throws a `Mistake`. */
export function fillTemplate(
  template: string,
  variables: Record<string, unknown>,
  formats: Formats,
): string {
  const filling = new Filling({
    variables: new Map(Object.entries(variables)),
    passes: [],
    formats: { ...formats },
  })
  filling.run(parseTemplate(template))
  return filling.html
}

class Filling {
  html = ''
  private passes = 0

  constructor(private readonly scope: Scope) {}

  run(parts: Part[]): void {
    for (const part of parts) atLine(part.line, () => this.runPart(part))
  }

  private runPart(part: Part): void {
    const { variables, passes, formats } = this.scope
    switch (part.kind) {
      case 'text':
        this.write(part.text)
        break
      case 'value':
        this.write(this.read(part.value, (value) => toHtml(value, formats)))
        break
      case 'if': {
        const chosen = part.branches.find(({ line, condition }) =>
          atLine(line, () => this.read(condition, asBoolean)),
        )
        this.run(chosen?.body ?? part.otherwise)
        break
      }
      case 'list':
        this.list(part)
        break
      case 'sep':
        if (passes.at(-1)?.hasNext) this.run(part.body)
        break
      case 'assign':
        this.read(part.value, (value) => variables.set(part.name, value))
        break
      case 'setting':
        this.read(part.value, (value) => change(formats, part.name, toText(value, formats)))
    }
  }

  private list({ of, names, body, otherwise }: ListPart): void {
    const rows = this.read(of, (value) =>
      names.length === 1 ? asList(value).map((item) => [item]) : Object.entries(asObject(value)),
    )
    this.passes += rows.length
    if (this.passes > MOST_PASSES) {
      throw new Mistake(`lists more than ${MOST_PASSES} items in all`, 'too_large')
    }
    for (const [index, row] of rows.entries()) {
      const values = new Map(names.map((name, place) => [name, row[place]]))
      this.scope.passes.push({ values, index, hasNext: index < rows.length - 1 })
      this.run(body)
      this.scope.passes.pop()
    }
    if (rows.length === 0) this.run(otherwise)
  }

  /** A value of the wrong type does not know its name, so the expression is added here. */
  private read<Result>(expression: Expression, convert: (value: unknown) => Result): Result {
    try {
      return convert(evaluate(expression, this.scope))
    } catch (error) {
      if (!(error instanceof Mistake) || error.code !== 'type') throw error
      throw new Mistake(`in ${excerpt(expression.source)}, ${error.message}`)
    }
  }

  private write(html: string): void {
    checkLength(this.html.length + html.length)
    this.html += html
  }
}

function change(formats: Formats, name: string, value: string): void {
  const key = SETTINGS.get(name)
  if (!key) {
    const known = [...SETTINGS.keys()].join(', ')
    throw new Mistake(`there is no setting ${excerpt(name)}. There is: ${known}`, 'syntax')
  }
  formats[key] = key === 'locale' ? value.replaceAll('_', '-') : value
  try {
    new Intl.DateTimeFormat(formats.locale, { timeZone: formats.timeZone })
  } catch {
    throw new Mistake(`this is not a known ${name}`)
  }
}
