/** Lends out up to `most` things, made when first needed. Further borrowers wait their turn. */
export class Lender<Thing> {
  readonly made: Thing[] = []
  private readonly idle: Thing[] = []
  private readonly waiting: ((thing: Thing) => void)[] = []

  constructor(
    private readonly most: number,
    private readonly make: () => Thing,
  ) {}

  async lend<Result>(work: (thing: Thing) => Promise<Result>): Promise<Result> {
    const thing = await this.borrow()
    try {
      return await work(thing)
    } finally {
      const next = this.waiting.shift()
      if (next) next(thing)
      else this.idle.push(thing)
    }
  }

  private borrow(): Thing | Promise<Thing> {
    const idle = this.idle.pop()
    if (idle) return idle
    if (this.made.length === this.most) return new Promise((resolve) => this.waiting.push(resolve))
    const thing = this.make()
    this.made.push(thing)
    return thing
  }
}
