import { hash } from 'node:crypto'

export const STATUSES = ['todo', 'doing', 'review', 'done']

/** Ids have 15 characters, which PocketBase insists on. */
export const userId = (number) => `user${String(number).padStart(11, '0')}`

/** The user whom every measured request comes from. */
export const USER = userId(0)

/** The same records on every run. Ids are in no order, and each owner's are spread over the table. */
export function makeTasks({ records, owners }) {
  return Array.from({ length: records }, (_, index) => {
    const digest = hash('sha512', `task ${index}`)
    return {
      id: digest.slice(0, 15),
      title: digest.slice(15, 55),
      status: STATUSES[Math.floor(index / owners) % STATUSES.length],
      priority: Number.parseInt(digest.slice(55, 61), 16) % 1000,
      notes: digest.repeat(2).slice(0, 200),
      owner: userId(index % owners),
    }
  })
}

export function ownersOf(tasks) {
  return [...new Set(tasks.map(({ owner }) => owner))]
}

export function* slices(items, length) {
  for (let start = 0; start < items.length; start += length)
    yield items.slice(start, start + length)
}
