import type { FileRef } from 'outstation/client/files'
import { useQuery } from 'outstation/client/react'
import { people, sites } from './client.js'

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

interface FieldValueProps {
  field: string
  value: unknown
  fallback: string
}

/** The value of a job's field as people read it, with names in place of ids. */
export function FieldValue({ field, value, fallback }: FieldValueProps) {
  const ids = [value ?? []].flat() as string[]
  if (field === 'site') return <SiteNames ids={ids} fallback={fallback} />
  if (field === 'assignee' || field === 'crew') return <UserNames ids={ids} fallback={fallback} />
  if (field === 'photo') return (value as FileRef | null)?.name ?? fallback
  return String(value ?? fallback)
}

interface NamesProps {
  ids: readonly string[]
  fallback: string
}

function SiteNames({ ids, fallback }: NamesProps) {
  const { rows } = useQuery(sites, { where: { id: { $in: ids } } })
  return rows.map(({ name }) => name).join(', ') || fallback
}

export function UserNames({ ids, fallback }: NamesProps) {
  const { rows } = useQuery(people, { where: { id: { $in: ids } }, sort: ['name'] })
  return rows.map(({ name }) => name).join(', ') || fallback
}
