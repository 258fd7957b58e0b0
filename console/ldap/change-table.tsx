import { VisuallyHidden } from '@mantine/core'
import type { ReactNode } from 'react'
import type { Json } from '../api/types'
import { isObject, isSame } from '../forms/paths'
import { humanize } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Tag, type Tone } from '../ui/parts'
import { EntryName, NOUNS } from './entry-name'
import type { Change } from './types'

type Difference = Change['fields'][string]

const ACTIONS: Record<Change['action'], { verb: string; tone: Tone }> = {
  created: { verb: 'Create', tone: 'good' },
  updated: { verb: 'Update', tone: 'plain' },
  disabled: { verb: 'Disable', tone: 'warning' },
  deleted: { verb: 'Delete', tone: 'bad' },
}

const LABELS: Record<string, string> = {
  ldapKey: 'Key',
  ldapDn: 'DN',
  ldapMissing: 'Entry is gone',
}

export function ChangeTable({
  changes,
  isPreview,
}: {
  changes: Change[]
  isPreview: boolean
}): ReactNode {
  return (
    <ListTable
      label="Changes"
      items={changes}
      keyOf={(_change, index) => String(index)}
      columns={{
        Change: ({ action, part }) => (
          <Tag tone={ACTIONS[action].tone}>
            {isPreview ? ACTIONS[action].verb : humanize(action)} {NOUNS[part].toLowerCase()}
          </Tag>
        ),
        Entry: (change) => <EntryName {...change} />,
        Tenant: ({ tenant }) => tenant,
        Fields: ({ fields }) =>
          Object.entries(fields).map(([name, difference]) => (
            <FieldDiff key={name} label={LABELS[name] ?? humanize(name)} {...difference} />
          )),
      }}
    />
  )
}

/** Of a list or an object, only the items that go or come. */
function FieldDiff({ label, from, to }: Difference & { label: string }): ReactNode {
  const [before, after] = [itemsOf(from), itemsOf(to)]
  const removed = before.filter((item) => !after.includes(item))
  const added = after.filter((item) => !before.includes(item))
  const isAlike = removed.length + added.length === 0
  if (isAlike && after.length === 0) return null
  return (
    <div className="ldap-diff">
      <span className="dimmed">{label}</span>
      {removed.map((item) => (
        <del key={item} data-tone="bad">
          <VisuallyHidden>Removed: </VisuallyHidden>
          {item}
        </del>
      ))}
      {added.map((item) => (
        <ins key={item} data-tone="good">
          <VisuallyHidden>Added: </VisuallyHidden>
          {item}
        </ins>
      ))}
      {isAlike && (isSame(from, to) ? 'changed beyond the part that a report keeps' : 'reordered')}
    </div>
  )
}

function itemsOf(value: Json): string[] {
  if (value === null) return []
  if (Array.isArray(value)) return [...new Set(value.map(textOf))]
  if (!isObject(value)) return [textOf(value)]
  return Object.entries(value).map(([name, item]) => `${name}: ${textOf(item)}`)
}

function textOf(value: Json): string {
  if (typeof value === 'boolean') return value ? 'Yes' : 'No'
  return typeof value === 'string' ? value : JSON.stringify(value)
}
