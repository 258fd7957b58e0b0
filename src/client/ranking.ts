import type { Row } from '../model/schema.js'
import { comparePositions, type Position } from '../model/sort.js'
import type { LocalQuery } from './query.js'
import type { Touched } from './records.js'

/** Rows kept beyond those asked for. Only when they run out are all records read again. */
const SPARE_ROWS = 500

interface Place {
  row: Row
  position: Position
}

/** The first matches of a query, kept in order as records change. */
export class Ranking {
  #places: Place[] = []
  #byId = new Map<string, Place>()
  /** Whether `places` has every match. If not, the others all come after its last. */
  #isComplete = false
  readonly #query: LocalQuery

  constructor(query: LocalQuery) {
    this.#query = query
  }

  window(offset: number, length: number): Row[] {
    const end = offset + length
    if (!this.#isComplete && this.#places.length < end) this.#fill(end + SPARE_ROWS)
    if (this.#places.length > end + 2 * SPARE_ROWS) this.#shorten(end + SPARE_ROWS)
    return this.#places.slice(offset, end).map(({ row }) => row)
  }

  /** Returns whether the result may have changed. */
  follow(touched: Touched): boolean {
    const { models, followedModels } = this.#query
    const ids = models.flatMap((model) => [...(touched.get(model) ?? [])])
    const movesOthers = [...followedModels].some((followed) => touched.has(followed))
    if (movesOthers || ids.length > SPARE_ROWS) {
      this.#shorten(0)
      return true
    }
    for (const id of ids) {
      this.#remove(id)
      this.#insert(id)
    }
    return ids.length > 0
  }

  #fill(length: number): void {
    this.#places = this.#query.window(0, length).map((row) => this.#placeOf(row))
    this.#byId = new Map(this.#places.map((place) => [place.row.id, place]))
    this.#isComplete = this.#places.length < length
  }

  #shorten(length: number): void {
    for (const { row } of this.#places.splice(length)) this.#byId.delete(row.id)
    this.#isComplete = false
  }

  #remove(id: string): void {
    const place = this.#byId.get(id)
    if (!place) return
    this.#places.splice(this.#indexOf(place), 1)
    this.#byId.delete(id)
  }

  #insert(id: string): void {
    const row = this.#query.match(id)
    if (!row) return
    const place = this.#placeOf(row)
    const index = this.#indexOf(place)
    // Records that are not kept here may come before it.
    if (index === this.#places.length && !this.#isComplete) return
    this.#places.splice(index, 0, place)
    this.#byId.set(id, place)
  }

  #placeOf(row: Row): Place {
    return { row, position: this.#query.positionOf(row) }
  }

  /** Where the place is, or belongs. Positions end with the id, so no two are equal. */
  #indexOf({ position }: Place): number {
    let [low, high] = [0, this.#places.length]
    while (low < high) {
      const middle = (low + high) >>> 1
      const other = (this.#places[middle] as Place).position
      if (comparePositions(other, position, this.#query.sort) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
}
