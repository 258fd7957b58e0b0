import { type ASTNode, type DocumentNode, type SourceLocation, visit } from 'graphql'

// The library finds the place of each error by counting the query's lines anew, which takes seconds
// for many errors in a long query. So it gets nodes without places, and we add those that are shown.

const places = new WeakMap<ASTNode, SourceLocation>()

export function detachLocations(document: DocumentNode): DocumentNode {
  visit(document, {
    enter(node) {
      if (!node.loc) return
      const { line, column } = node.loc.startToken
      places.set(node, { line, column })
      Object.assign(node, { loc: undefined })
    },
  })
  return document
}

export function locationsOf(nodes: readonly ASTNode[] | undefined): SourceLocation[] | undefined {
  return nodes?.flatMap((node) => places.get(node) ?? [])
}
