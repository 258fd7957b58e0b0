import type { ASTNode, Environment } from '@marcbachmann/cel-js'

// A few steps of doubling make a text that takes the process down inside one native call, where no
// time limit reaches. So all that an expression builds is counted. The library has no setting for
// that, which is why this reaches into its nodes, and its version is pinned.

/** Characters, bytes and items, over all steps of one expression. */
const MOST_BUILT = 10_000_000
const BUILDING = ['+', 'call', 'rcall']
/** `join` alone can build far more than it is given, so it is counted beforehand. */
const COUNTED_JOIN = 'countedJoin'

type Evaluate = (...args: unknown[]) => unknown
type OpenNode = ASTNode & { meta: { evaluate: Evaluate } }

let built = 0

export function registerCountedJoin(environment: Environment): void {
  environment.registerFunction(`list<string>.${COUNTED_JOIN}(): string`, join)
  environment.registerFunction(`list<string>.${COUNTED_JOIN}(string): string`, join)
}

/** Call it just before the expression is evaluated, which then throws once it has built too much. */
export function limitBuilding(root: ASTNode): void {
  built = 0
  countWithin(root)
}

function countWithin(part: unknown): void {
  if (Array.isArray(part)) for (const item of part) countWithin(item)
  if (!isNode(part)) return
  countWithin(part.args)
  if (!BUILDING.includes(part.op)) return
  if (part.op === 'rcall' && part.args[0] === 'join') part.args[0] = COUNTED_JOIN
  const { evaluate } = part.meta
  part.meta.evaluate = (...args) => {
    const value = evaluate(...args)
    const hasLength =
      typeof value === 'string' || Array.isArray(value) || value instanceof Uint8Array
    if (hasLength) built += value.length
    checkRoomFor(0)
    return value
  }
}

function isNode(part: unknown): part is OpenNode {
  return typeof part === 'object' && part !== null && 'op' in part
}

function join(texts: readonly unknown[], separator = ''): string {
  let length = 0
  for (const text of texts) {
    if (typeof text !== 'string') throw new Error('join takes only a list of texts')
    length += text.length + separator.length
  }
  checkRoomFor(length)
  return texts.join(separator)
}

function checkRoomFor(length: number): void {
  if (built + length > MOST_BUILT)
    throw new Error(`it builds over ${MOST_BUILT} characters or items`)
}
