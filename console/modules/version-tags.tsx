import type { ReactNode } from 'react'
import { Tag } from '../ui/parts'
import type { Version } from './versions'

const ORIGINS = { 'built-in': 'built in', project: 'in the project', uploaded: 'released' }

export function VersionTags({ here, origin }: Version): ReactNode {
  const isPrivate = here?.isPrivate || origin?.privateTo
  return (
    <>
      {origin?.error && <Tag tone="bad">does not load</Tag>}
      {here?.isDefault && <Tag tone="good">in use</Tag>}
      {here && !here.isAttached && <Tag>not attached</Tag>}
      {isPrivate && (
        <Tag tone="warning">{here ? 'private' : `private to ${origin?.privateTo}`}</Tag>
      )}
      {!isPrivate && origin && <Tag>{ORIGINS[origin.origin]}</Tag>}
    </>
  )
}
