import type { ReactNode } from 'react'
import { RecordsPage } from '../records/records-page'

// What templates and results link to.

const LINK_IT = 'Make one here, and link it in a template.'

export function TextVariablesPage(): ReactNode {
  return <RecordsPage model="pdf/stringVariable" title="Texts" whenEmpty={LINK_IT} isShareable />
}

export function ListVariablesPage(): ReactNode {
  return (
    <RecordsPage model="pdf/stringListVariable" title="Lists" whenEmpty={LINK_IT} isShareable />
  )
}

export function ImageVariablesPage(): ReactNode {
  return <RecordsPage model="pdf/imageVariable" title="Images" whenEmpty={LINK_IT} isShareable />
}

export function AttachmentsPage(): ReactNode {
  const whenEmpty = 'Upload one here, and link it in a result.'
  return (
    <RecordsPage model="pdf/attachment" title="Attachments" whenEmpty={whenEmpty} isShareable />
  )
}
