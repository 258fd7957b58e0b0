/** Records picked one by one or, with `isAll`, every match but those. */
export class Selection {
  static readonly NONE = new Selection(false, new Set())
  static readonly ALL = new Selection(true, new Set())

  private constructor(
    readonly isAll: boolean,
    readonly ids: ReadonlySet<string>,
  ) {}

  has(id: string): boolean {
    return this.ids.has(id) !== this.isAll
  }

  with(ids: readonly string[], isSelected: boolean): Selection {
    const listed = new Set(this.ids)
    for (const id of ids) {
      if (isSelected === this.isAll) listed.delete(id)
      else listed.add(id)
    }
    return new Selection(this.isAll, listed)
  }

  /** `undefined` while it depends on a total that is not known. */
  sizeAmong(total: number | undefined): number | undefined {
    if (!this.isAll) return this.ids.size
    return total === undefined ? undefined : Math.max(0, total - this.ids.size)
  }
}
