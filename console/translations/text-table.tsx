import { Group, Pagination, Stack, Table } from '@mantine/core'
import { SearchX } from 'lucide-react'
import { type ReactNode, useMemo, useState } from 'react'
import { formatNumber, plural } from '../ui/format'
import { ScrollingTable } from '../ui/list-table'
import { Dimmed, Tag } from '../ui/parts'
import { Empty } from '../ui/states'
import { type Languages, nameOf } from './languages'
import { TextCell } from './text-cell'
import { type Gap, gapAt, keysOf, type Texts, useSetText } from './texts'
import './translations.css'

const PAGE_LENGTH = 50

interface TextTableProps {
  namespace: string
  texts: Texts
  languages: Languages
  search: string
  /** Shows only the keys that this language lacks. */
  missingIn: string | null
}

/** Keys against languages. */
export function TextTable(props: TextTableProps): ReactNode {
  const { namespace, texts, search, missingIn } = props
  const { languages, default: defaultLanguage } = props.languages
  const setText = useSetText()
  const [wantedPage, setPage] = useState(1)
  // A row does not vanish under the cursor once its edit takes it out of the filter.
  const [edited, setEdited] = useState<ReadonlySet<string>>(new Set())

  const allKeys = useMemo(() => keysOf(texts, languages), [texts, languages])
  const isMissing = (key: string, tag: string): boolean => gapAt(texts, key, tag) === 'missing'
  const isFound = (key: string): boolean =>
    [key, ...(texts.get(key)?.values() ?? [])].some((text) =>
      text.toLowerCase().includes(search.toLowerCase()),
    )
  const keys = allKeys.filter(
    (key) => edited.has(key) || (isFound(key) && (!missingIn || isMissing(key, missingIn))),
  )
  if (keys.length === 0) {
    const title = missingIn && !search ? `${nameOf(missingIn)} lacks nothing` : 'No key matches'
    return <Empty icon={SearchX} title={title} />
  }

  function heading(tag: string): ReactNode {
    const missing = allKeys.filter((key) => isMissing(key, tag)).length
    return (
      <Table.Th key={tag}>
        <Group gap={6} wrap="nowrap">
          {nameOf(tag)} <span className="mono">{tag}</span>
          {tag === defaultLanguage && <Tag>default</Tag>}
          {missing > 0 && <Tag tone="warning">{formatNumber(missing)} missing</Tag>}
        </Group>
      </Table.Th>
    )
  }

  function cell(key: string, language: string): ReactNode {
    const gap = gapAt(texts, key, language)
    return (
      <TextCell
        key={language}
        label={`${key} in ${language}`}
        language={language}
        text={texts.get(key)?.get(language) ?? ''}
        placeholder={describe(gap, texts.get(key))}
        isMissing={gap === 'missing'}
        onSave={(text) => {
          setEdited((current) => new Set(current).add(key))
          return setText({ namespace, key, language, text })
        }}
      />
    )
  }

  const pages = Math.ceil(keys.length / PAGE_LENGTH)
  const page = Math.min(wantedPage, pages)
  return (
    <Stack gap="sm" className="text-table">
      <ScrollingTable key={page} label="Texts by key and language">
        <Table.Thead>
          <Table.Tr>
            <Table.Th>Key</Table.Th>
            {languages.map(heading)}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {keys.slice((page - 1) * PAGE_LENGTH, page * PAGE_LENGTH).map((key) => (
            <Table.Tr key={key}>
              <Table.Th scope="row" className="text-key mono">
                {key}
              </Table.Th>
              {languages.map((language) => cell(key, language))}
            </Table.Tr>
          ))}
        </Table.Tbody>
      </ScrollingTable>
      <Group justify="space-between">
        <Dimmed>
          {plural(keys.length, 'key')}. Enter saves, Shift+Enter starts a line, and emptying a text
          deletes it.
        </Dimmed>
        {pages > 1 && (
          <Pagination
            size="sm"
            total={pages}
            value={page}
            withControls={false}
            onChange={setPage}
          />
        )}
      </Group>
    </Stack>
  )
}

function describe(gap: Gap | undefined, ofKey: ReadonlyMap<string, string> | undefined): string {
  if (gap === undefined) return ''
  if (gap === 'missing') return 'Missing'
  if (gap === 'unused') return 'Not needed'
  return `From ${gap.from}: ${ofKey?.get(gap.from)}`
}
