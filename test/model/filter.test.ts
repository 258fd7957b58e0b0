import { expect, test } from 'vitest'
import { withVariables } from '../../src/access/variables.js'
import { matches } from '../../src/model/evaluate.js'
import { f } from '../../src/model/fields.js'
import { parseFilter } from '../../src/model/filter.js'
import { parseSort, sortRows } from '../../src/model/sort.js'

const model = {
  name: 'test/item',
  fields: {
    name: f.text(),
    city: f.text({ fold: true }),
    size: f.integer(),
    price: f.decimal(),
    extra: f.json(),
    parent: f.ref('test/item'),
    peers: f.refs('test/item'),
    pin: f.secret(),
  },
}
const rows = [
  { id: 'a', name: 'Apple', city: 'Zürich', size: 1, price: '9.5', extra: { n: 1, tags: ['x'] } },
  {
    id: 'b',
    name: 'apple 100%',
    city: 'amos',
    size: 2,
    price: '10',
    extra: { n: '1' },
    parent: 'a',
    peers: ['a', 'c'],
  },
  { id: 'c', extra: { n: true, tags: 'xyz' }, parent: 'unreadable', peers: [] },
]
const lookup = () => model
const follow = (_model, id) => rows.find((row) => row.id === id)
const ids = (found) => found.map(({ id }) => id).join('')
const find = (filter, options = { lookup }) => {
  const condition = parseFilter(model, filter, options)
  return ids(rows.filter((row) => matches(condition, row, follow)))
}

test.each([
  [{}, 'abc'],
  [{ name: 'Apple', size: 1 }, 'a'],
  [{ size: null }, 'c'],
  [{ size: { $ne: 1 } }, 'bc'],
  [{ size: { $nin: [1, 2] } }, 'c'],
  [{ size: { $in: [1, null] } }, 'ac'],
  [{ size: { $in: [] } }, ''],
  [{ size: { $lt: 2 } }, 'a'],
  [{ $not: { size: { $lt: 2 } } }, 'bc'],
  [{ $or: [{ size: 1 }, { size: { $gte: 2 } }] }, 'ab'],
  [{ $or: [] }, ''],
  [{ price: { $gt: '9.50' } }, 'b'],
  [{ name: { $like: 'a%' } }, 'b'],
  [{ name: { $ilike: 'A_PLE%' } }, 'ab'],
  [{ name: { $like: '%\\%' } }, 'b'],
  [{ name: { $contains: '%' } }, 'b'],
  [{ name: { $endsWith: 'le' } }, 'a'],
  [{ city: 'ZURICH' }, 'a'],
  [{ city: { $startsWith: 'ÂM' } }, 'b'],
  [{ 'extra.n': 1 }, 'a'],
  [{ 'extra.n': { $gte: '0' } }, 'b'],
  [{ 'extra.tags': { $contains: 'x' } }, 'ac'],
  [{ 'extra.tags.0': 'x' }, 'a'],
  [{ 'extra.constructor': null }, 'abc'],
  [{ 'parent.name': 'Apple' }, 'b'],
  [{ 'parent.name': null }, 'ac'],
  [{ peers: 'c' }, 'b'],
  [{ 'peers.size': 1 }, 'b'],
])('%j matches "%s"', (filter, expected) => {
  expect(find(filter)).toBe(expected)
})

const deep = (depth) => (depth === 0 ? {} : { $not: deep(depth - 1) })

test.each([
  [[], 'where', 'type'],
  [{ nope: 1 }, 'nope', 'unknown_field'],
  [{ pin: 'x' }, 'pin', 'unknown_field'],
  [{ _labels: 'x' }, '_labels', 'unknown_field'],
  [{ constructor: 1 }, 'constructor', 'unknown_field'],
  [{ 'parent.nope': 1 }, 'parent.nope', 'unknown_field'],
  [{ 'name.length': 1 }, 'name.length', 'path'],
  [{ $nor: [] }, '$nor', 'unknown_operator'],
  [{ size: { $regex: '1' } }, 'size', 'unknown_operator'],
  [{ size: '1' }, 'size', 'type'],
  [{ size: undefined }, 'size', 'type'],
  [{ size: {} }, 'size', 'type'],
  [{ size: { $gt: null } }, 'size', 'type'],
  [{ size: { $like: '1' } }, 'size', 'type'],
  [{ name: '\0' }, 'name', 'character'],
  [{ size: { $in: Array(1001).fill(1) } }, 'size', 'too_large'],
  [{ $or: Array(201).fill({ size: 1 }) }, 'where', 'too_large'],
  [{ $or: Array(201).fill({}) }, 'where', 'too_large'],
  [deep(17), 'where', 'too_deep'],
])('refuses bad filter %#', (filter, field, code) => {
  expect(() => find(filter)).toThrow(
    expect.objectContaining({
      status: 400,
      errors: { [field]: expect.objectContaining({ code }) },
    }),
  )
})

test.each([
  [{ name: '$user' }, 'a', 'a'],
  [{ name: '$roles' }, 'ab', 'ab'],
  [{ name: '$user.attributes.none' }, '', 'abc'],
  [{ name: { $ne: '$user.attributes.none' } }, '', 'abc'],
  [{ name: { $nin: ['x', '$user.attributes.none'] } }, '', 'abc'],
  [{ $not: { name: '$user.attributes.none' } }, '', 'abc'],
  [{ size: { $ne: '$user' } }, '', 'abc'],
  [{ $or: [{ size: 2 }, { name: '$user.attributes.none' }] }, 'b', 'abc'],
])('with variables, %j allows "%s" and denies "%s"', (filter, allowed, denied) => {
  const resolve = (variable) =>
    ({ $user: 'Apple', $roles: ['Apple', 'apple 100%'] })[variable] ?? null
  const outcomes = [false, true].map((matchWhenMissing) =>
    find(filter, { parseTest: withVariables({ resolve, matchWhenMissing }) }),
  )
  expect(outcomes).toEqual([allowed, denied])
})

test.each([
  [[], 'abc'],
  [['name'], 'cab'],
  [['-name'], 'bac'],
  [['city'], 'cba'],
  [['price'], 'cab'],
  [['-parent.size'], 'bac'],
  [['extra.n', '-id'], 'cab'],
])('sorting by %j gives "%s"', (sort, expected) => {
  expect(ids(sortRows(rows.toReversed(), parseSort(model, sort, lookup), follow))).toBe(expected)
})
