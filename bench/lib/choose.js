import { hasPostgres } from './postgres.js'

/** The entries that the options ask for, and the floors that those are compared with. */
export function choose(entries, { peers, only }) {
  if (!hasPostgres) console.error('PostgreSQL was not found, so what needs it is left out.')
  const wanted = entries.filter(
    ({ name, floor, isPeer, postgres }) =>
      floor && name.includes(only) && (peers || !isPeer) && (hasPostgres || !postgres),
  )
  if (wanted.length === 0)
    throw new Error(`No target has "${only}" in its name. A peer needs --peers.`)
  return entries.filter(
    (entry) => wanted.includes(entry) || wanted.some(({ floor }) => floor === entry.name),
  )
}
