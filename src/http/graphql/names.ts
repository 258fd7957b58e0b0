/**
 * `my-shop/item` as `my__shop_item`. A module's name has no underscore and a member's starts with a
 * letter, so no two names meet. Helper types start with a capital, which no module does.
 */
export function graphqlName(qualified: string): string {
  return qualified.replaceAll('-', '__').replace('/', '_')
}

export function isGraphqlName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name)
}

/** Names the types of one schema. The second `Input_shop_buy` is `Input2_shop_buy`. */
export class TypeNames {
  private readonly counts = new Map<string, number>()

  next(prefix: string, qualified: string): string {
    const key = `${prefix} ${qualified}`
    const count = (this.counts.get(key) ?? 0) + 1
    this.counts.set(key, count)
    return `${prefix}${count > 1 ? count : ''}_${graphqlName(qualified)}`
  }
}
