import {
  AndFilter,
  EqualityFilter,
  Filter,
  FilterParser,
  NotFilter,
  OrFilter,
  PresenceFilter,
} from 'ldapts'
import { decodeHex } from './dn.js'
import { storedValue } from './identifiers.js'

export type { Filter }

export const ANY_ENTRY = new PresenceFilter({ attribute: 'objectClass' })

const ESCAPED_NON_ASCII = /(?:\\[89a-f][\da-f])+/gi
const SPACE_BETWEEN_PARTS = /(?<=\)|\([&|!])\s+/g
const GROUP_CLASS = /^(group|groupOfNames|groupOfUniqueNames|posixGroup)$/i

/** A filter from the settings, in which `%v` may stand for a value. */
export class FilterTemplate {
  /** With `%v` as a wildcard. */
  readonly all: Filter
  private readonly text: string

  /** Throws if it is no filter. */
  constructor(given: string) {
    // The parser knows no line breaks, and would take each escaped byte for a character.
    this.text = given.trim().replace(SPACE_BETWEEN_PARTS, '').replace(ESCAPED_NON_ASCII, decodeHex)
    if (this.text.split('(').length !== this.text.split(')').length) {
      throw new Error('its brackets do not match')
    }
    this.all = this.filled('*')
  }

  /** Whatever `value` holds, it matches only literally. */
  equalTo(value: string): Filter {
    return this.filled(Filter.escape(value))
  }

  containing(value: string): Filter {
    return this.filled(`*${Filter.escape(value)}*`)
  }

  /** Whether it asks for groups by their class, as opposed to merely matching some. */
  get selectsGroups(): boolean {
    return requiresGroupClass(this.all)
  }

  private filled(value: string): Filter {
    return FilterParser.parseString(this.text.replaceAll('%v', () => value).replace(/\*+/g, '*'))
  }
}

function requiresGroupClass(filter: Filter): boolean {
  if (filter instanceof AndFilter) return filter.filters.some(requiresGroupClass)
  if (filter instanceof OrFilter) return filter.filters.every(requiresGroupClass)
  if (!(filter instanceof EqualityFilter)) return false
  return (
    /^object(Class|Category)$/i.test(filter.attribute) && GROUP_CLASS.test(String(filter.value))
  )
}

export function and(...filters: Filter[]): Filter {
  return new AndFilter({ filters })
}

/** Not every server understands an empty one. */
export function or(filters: Filter[]): Filter {
  return filters.length > 0 ? new OrFilter({ filters }) : new NotFilter({ filter: ANY_ENTRY })
}

/** Matches an entry that has one of the values in one of the attributes. */
export function having(attributes: readonly string[], values: readonly string[]): Filter {
  return or(
    attributes.flatMap((attribute) =>
      values.map((text) => new EqualityFilter({ attribute, value: storedValue(attribute, text) })),
    ),
  )
}
