import { normalizeDn } from '../directory/dn.js'
import type { Entry } from '../directory/entry.js'

/** `uniqueMember` may add an id to a name: `cn=Ana,dc=example#'0101'B`. */
const OPTIONAL_UID = /#'[01]*'B$/

export function holdsUids(attribute: string): boolean {
  return attribute.toLowerCase() === 'memberuid'
}

/** If one names the entry, only that: adding another's must not bring their groups. */
export function uidsOf(person: Entry): readonly string[] {
  const all = person.all('uid')
  const naming = all.filter((uid) => person.normalizedDn.startsWith(`uid=${uid.toLowerCase()},`))
  return naming.length > 0 ? naming : all
}

/** Which groups name whom as a member. Groups are given by their normalized DNs. */
export class Memberships {
  private readonly byDn = new Map<string, string[]>()
  private readonly byUid = new Map<string, string[]>()
  /** Most members are in several groups. */
  private readonly normalized = new Map<string, string>()

  constructor(groups: Iterable<Entry>, attributes: readonly string[]) {
    for (const group of groups) {
      for (const attribute of attributes) {
        for (const value of group.all(attribute)) {
          if (holdsUids(attribute)) add(this.byUid, value, group)
          else add(this.byDn, this.normalize(value), group)
        }
      }
    }
  }

  /** The groups that name the person, or one of `through`. */
  direct(person: Entry, through: Iterable<string> = []): Set<string> {
    return new Set([
      ...[person.normalizedDn, ...through].flatMap((dn) => this.byDn.get(dn) ?? []),
      ...uidsOf(person).flatMap((uid) => this.byUid.get(uid) ?? []),
    ])
  }

  /** With the groups that hold those. Each is visited once, so diamonds and cycles end. */
  nested(person: Entry): Set<string> {
    const groups = this.direct(person)
    // The set grows while it is walked.
    for (const group of groups) for (const parent of this.byDn.get(group) ?? []) groups.add(parent)
    return groups
  }

  private normalize(member: string): string {
    const dn = this.normalized.get(member) ?? normalizeDn(member.replace(OPTIONAL_UID, ''))
    this.normalized.set(member, dn)
    return dn
  }
}

function add(index: Map<string, string[]>, member: string, group: Entry): void {
  const groups = index.get(member)
  if (groups) groups.push(group.normalizedDn)
  else index.set(member, [group.normalizedDn])
}
