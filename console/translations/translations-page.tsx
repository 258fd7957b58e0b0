import { Group, Select, Stack, TextInput } from '@mantine/core'
import { Languages, Plus, Search } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import { RecordsPage } from '../records/records-page'
import { Page } from '../ui/page'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { ExportButton, ImportButton, LANGUAGE, NAMESPACE } from './file-buttons'
import { nameOf, useLanguages } from './languages'
import { TextTable } from './text-table'
import { DEFAULT_NAMESPACE, TEXT, useNamespaces, useTexts } from './texts'

const NEW_TEXT: Field[] = [
  { name: 'key', label: 'Key', kind: 'text', isRequired: true, description: 'Such as menu.save.' },
  { name: 'text', label: 'Text', kind: 'text', isRequired: true, isLong: true },
  LANGUAGE,
  NAMESPACE,
]

export function TranslationsPage(): ReactNode {
  const { server } = useWorkspace()
  const [parameters, change] = useUrlState()
  const namespace = parameters.get('namespace') ?? DEFAULT_NAMESPACE
  const search = parameters.get('search') ?? ''
  const namespaces = [...new Set([DEFAULT_NAMESPACE, ...useNamespaces(), namespace])]
  const languages = useLanguages()
  const texts = useTexts(namespace)
  const tags = languages.data?.languages ?? []
  const missingIn = tags.find((tag) => tag === parameters.get('missing')) ?? null

  /** A namespace of records, which has a dot, has no table here. */
  function show(name: string | null): void {
    if (!name?.includes('.')) change({ namespace: name })
  }

  const actions = (
    <>
      <ImportButton namespace={namespace} onImported={show} />
      <ExportButton namespace={namespace} languages={tags} />
      <FormButton
        label="New key"
        look="primary"
        icon={Plus}
        submitLabel="Create"
        fields={NEW_TEXT}
        initial={{ namespace, language: tags[0] ?? null }}
        onSubmit={(values) => server.records(TEXT).create(values as never)}
        onDone={(created) => show(String(created.namespace))}
        success="Saved the text"
      />
    </>
  )
  return (
    <Page title="Translations" description="What each key says in each language." actions={actions}>
      <Stack gap="sm">
        <Group gap="xs">
          <TextInput
            aria-label="Search"
            placeholder="Search keys and texts"
            leftSection={<Search />}
            value={search}
            onChange={(event) => change({ search: event.target.value }, { replace: true })}
          />
          <Select
            aria-label="Missing in"
            placeholder="Missing in…"
            data={tags.map((tag) => ({ value: tag, label: `Missing in ${nameOf(tag)}` }))}
            value={missingIn}
            clearable
            clearButtonProps={{ 'aria-label': 'Show all keys' }}
            onChange={(missing) => change({ missing })}
          />
          {namespaces.length > 1 && (
            <Select
              aria-label="Namespace shown"
              data={namespaces}
              value={namespace}
              allowDeselect={false}
              onChange={show}
            />
          )}
        </Group>
        <Loaded query={languages}>
          {(known) => (
            <Loaded query={texts}>
              {(loaded) =>
                loaded.size === 0 ? (
                  <Empty icon={Languages} title="No texts yet">
                    Import an i18next file, or add the first key.
                  </Empty>
                ) : (
                  <TextTable
                    key={JSON.stringify([namespace, search, missingIn])}
                    namespace={namespace}
                    texts={loaded}
                    languages={known}
                    search={search}
                    missingIn={missingIn}
                  />
                )
              }
            </Loaded>
          )}
        </Loaded>
      </Stack>
    </Page>
  )
}

export function LanguagesPage(): ReactNode {
  return <RecordsPage model="translations/language" title="Languages" />
}

export function TextsPage(): ReactNode {
  return <RecordsPage model={TEXT} title="All texts" />
}
