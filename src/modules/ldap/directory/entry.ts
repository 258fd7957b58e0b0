import type { Attribute } from 'ldapts'
import { normalizeDn } from './dn.js'
import { identifierText } from './identifiers.js'

const NONE: readonly string[] = []

/** An entry's text values. Names of attributes are matched in any case. */
export class Entry {
  readonly normalizedDn: string
  private readonly attributes = new Map<string, { name: string; values: string[] }>()

  /** `referredTo` is the URL of its server, if a referral led there. */
  constructor(
    readonly dn: string,
    readonly referredTo?: string,
  ) {
    this.normalizedDn = normalizeDn(dn)
  }

  /** Pictures, certificates and other binary values are left out. */
  add(name: string, { values, parsedBuffers }: Attribute): void {
    const lowerName = name.toLowerCase()
    const known = this.attributes.get(lowerName) ?? { name, values: [] }
    for (const [index, bytes] of parsedBuffers.entries()) {
      const text = identifierText(name, bytes) ?? values[index]
      if (typeof text === 'string' && text !== '' && !text.includes('\0')) known.values.push(text)
    }
    if (known.values.length > 0) this.attributes.set(lowerName, known)
  }

  all(name: string): readonly string[] {
    return this.attributes.get(name.toLowerCase())?.values ?? NONE
  }

  /** The first value of the first of these attributes that has any. */
  first(names: readonly string[]): string | null {
    for (const name of names) {
      const [value] = this.all(name)
      if (value !== undefined) return value
    }
    return null
  }

  /** As the server spells them. */
  names(): string[] {
    return [...this.attributes.values()].map(({ name }) => name)
  }
}
