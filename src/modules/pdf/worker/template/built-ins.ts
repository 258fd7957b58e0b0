import { asMoment, formatMoment, isDateText } from './dates.js'
import { Mistake } from './mistake.js'
import { formatNumber } from './numbers.js'
import {
  asList,
  asNumber,
  asObject,
  checkLength,
  escapeHtml,
  type Formats,
  isNumeric,
  Markup,
  Moment,
  wrongType,
} from './values.js'

type BuiltIn = (value: unknown, parameters: unknown[], formats: Formats) => unknown

export function toText(value: unknown, formats: Formats): string {
  if (typeof value === 'string' || typeof value === 'boolean') return String(value)
  if (typeof value === 'number') return formatNumber(value, formats)
  if (value instanceof Moment) return formatMoment(value, formats)
  throw wrongType(value, 'a text, a number or a date')
}

export function toHtml(value: unknown, formats: Formats): string {
  return value instanceof Markup ? value.html : escapeHtml(toText(value, formats))
}

function parameter(given: unknown): string {
  if (given === undefined) throw new Mistake('a parameter is missing')
  if (typeof given !== 'string') throw wrongType(given, 'a text as the parameter')
  return given
}

function ofText(work: (text: string, parameters: unknown[], locale: string) => unknown): BuiltIn {
  return (value, parameters, formats) => work(toText(value, formats), parameters, formats.locale)
}

function padding(method: 'padStart' | 'padEnd'): BuiltIn {
  return ofText((text, [width, filling = ' ']) => {
    checkLength(asNumber(width))
    return text[method](asNumber(width), parameter(filling))
  })
}

function joined(texts: string[], separator: string): string {
  checkLength(texts.reduce((sum, text) => sum + text.length + separator.length, 0))
  return texts.join(separator)
}

const string: BuiltIn = (value, [format, whenFalse], formats) => {
  if (format === undefined) return toText(value, formats)
  if (typeof value === 'boolean') return parameter(value ? format : whenFalse)
  if (isNumeric(value)) return formatNumber(value, formats, parameter(format))
  if (value instanceof Moment || isDateText(value)) {
    return formatMoment(asMoment(value), formats, parameter(format))
  }
  throw wrongType(value, 'a number, or a date such as 2026-03-01')
}

/** HTML stays HTML, so that `?html?replace("\n", "<br>")` does what it is known for. */
const replace: BuiltIn = (value, [old, replacement], formats) => {
  const within = (text: string): string =>
    joined(text.split(parameter(old)), parameter(replacement))
  return value instanceof Markup ? new Markup(within(value.html)) : within(toText(value, formats))
}

const escaped: BuiltIn = (value, _, formats) => new Markup(toHtml(value, formats))

/** Those that need no more than their value. `evaluate.ts` has the rest. */
export const BUILT_INS = new Map<string, BuiltIn>(
  Object.entries({
    string,
    c: (value, _, formats) =>
      typeof value === 'number' ? formatNumber(value, formats, 'c') : toText(value, formats),
    date: (value) => asMoment(value, 'date'),
    time: (value) => asMoment(value, 'time'),
    datetime: (value) => asMoment(value, 'datetime'),
    number_to_date: (value) => fromMilliseconds(value, 'date'),
    number_to_datetime: (value) => fromMilliseconds(value, 'datetime'),

    number: asNumber,
    abs: (value) => Math.abs(asNumber(value)),
    round: (value) => Math.round(asNumber(value)),
    floor: (value) => Math.floor(asNumber(value)),
    ceiling: (value) => Math.ceil(asNumber(value)),
    int: (value) => Math.trunc(asNumber(value)),

    html: escaped,
    esc: escaped,
    no_esc: (value, _, formats) =>
      value instanceof Markup ? value : new Markup(toText(value, formats)),
    url: ofText((text) => encodeURIComponent(Buffer.from(text).toString())),
    upper_case: ofText((text, _, locale) => text.toLocaleUpperCase(locale)),
    lower_case: ofText((text, _, locale) => text.toLocaleLowerCase(locale)),
    cap_first: ofText((text, _, locale) =>
      text.replace(/\S/u, (first) => first.toLocaleUpperCase(locale)),
    ),
    trim: ofText((text) => text.trim()),
    length: ofText((text) => text.length),
    contains: ofText((text, [part]) => text.includes(parameter(part))),
    starts_with: ofText((text, [part]) => text.startsWith(parameter(part))),
    ends_with: ofText((text, [part]) => text.endsWith(parameter(part))),
    split: ofText((text, [separator]) => text.split(parameter(separator))),
    left_pad: padding('padStart'),
    right_pad: padding('padEnd'),
    replace,

    size: (value) => (Array.isArray(value) ? value : Object.keys(asObject(value))).length,
    first: (value) => asList(value)[0],
    last: (value) => asList(value).at(-1),
    reverse: (value) => asList(value).toReversed(),
    seq_contains: (value, [item]) => asList(value).includes(item),
    join(value, [separator], formats) {
      const present = asList(value).filter((item) => item !== null)
      return joined(
        present.map((item) => toText(item, formats)),
        parameter(separator),
      )
    },
    keys: (value) => Object.keys(asObject(value)),
    values: (value) => Object.values(asObject(value)),
  } satisfies Record<string, BuiltIn>),
)

function fromMilliseconds(value: unknown, shows: Moment['shows']): Moment {
  const date = new Date(asNumber(value))
  if (Number.isNaN(date.getTime())) throw wrongType(value, 'milliseconds since 1970')
  return new Moment(date, shows, true)
}
