import { entryOf } from '../model/memo.js'
import { compareText } from '../model/text.js'

type Part = string | Part[] | Resource

/** The contents of an i18next file. */
export interface Resource {
  [name: string]: Part
}

/** A key's remaining parts, and its text. */
type Entry = [path: string[], text: string]

/** A key with more parts stays whole, so that no file is too deep to be imported. */
const MOST_PARTS = 16

/**
 * Nests texts at the dots of their keys. Joining the names with dots gives the same keys again, and
 * i18next finds each. No name is ever assigned to an object, so `__proto__` is a name like any other.
 */
export function nest(texts: ReadonlyMap<string, string>): Resource {
  const sorted = [...texts].sort(([a], [b]) => compareText(a, b))
  return Object.fromEntries(membersOf(sorted.map(([key, text]) => [pathOf(key), text])))
}

/** The dots of a sentence, as in `Wait...` or `Done. Go on?`, separate nothing. */
function pathOf(key: string): string[] {
  const parts = key.split('.')
  const isPath = parts.length <= MOST_PARTS && parts.every((part) => /^\S(.*\S)?$/.test(part))
  return isPath ? parts : [key]
}

function membersOf(entries: readonly Entry[]): [string, Part][] {
  const groups = new Map<string, Entry[]>()
  for (const [[name = '', ...rest], text] of entries) {
    entryOf(groups, name, () => []).push([rest, text])
  }
  return [...groups].flatMap(([name, group]): [string, Part][] => {
    const isText = group.some(([rest]) => rest.length === 0)
    if (!isText) return [[name, listOrObject(membersOf(group))]]
    // A name cannot hold both a text and a group, so the group's keys keep their dots.
    return group.map(([rest, text]) => [[name, ...rest].join('.'), text])
  })
}

function listOrObject(members: [string, Part][]): Part {
  const object: Resource = Object.fromEntries(members)
  const isList = members.every((_, index) => Object.hasOwn(object, index))
  return isList ? Object.values(object) : object
}
