import { Button, Group, SegmentedControl, Stack, TextInput } from '@mantine/core'
import { Search, SearchX } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { useAnswer } from '../api/hooks'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Dimmed, Tag } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { EntryName } from './entry-name'
import { ProviderSelect, type Providers, WithProviders } from './providers'
import type { SearchResults } from './types'

type Found = SearchResults['items'][number]

const LONGEST_TERM = 200
const KINDS = [
  { value: 'user', label: 'Users' },
  { value: 'group', label: 'Groups' },
]

export function SearchPage(): ReactNode {
  return (
    <Page title="Search" description="What the provider's filters find in the directory just now.">
      <WithProviders>{(providers) => <Searching providers={providers} />}</WithProviders>
    </Page>
  )
}

function Searching({ providers }: { providers: Providers }): ReactNode {
  const [parameters, change] = useUrlState()
  const provider = parameters.get('provider') ?? providers[0].key
  const usesGroups = providers.some((one) => one.key === provider && one.usesGroups)
  const kind = usesGroups && parameters.get('kind') === 'group' ? 'group' : 'user'
  const term = parameters.get('term') ?? ''
  const results = useAnswer<SearchResults>(
    'ldap/search',
    { provider, kind, term },
    { isCostly: true },
  )
  function search(typed: string): void {
    if (typed === term) void results.refetch()
    else change({ term: typed })
  }
  return (
    <Stack gap="sm">
      <Group gap="xs">
        <TermForm term={term} onSearch={search} />
        {usesGroups && (
          <SegmentedControl
            aria-label="Kind"
            data={KINDS}
            value={kind}
            onChange={(chosen) => change({ kind: chosen })}
          />
        )}
        <ProviderSelect providers={providers} value={provider} />
      </Group>
      <Loaded query={results}>{(found) => <Results {...found} kind={kind} />}</Loaded>
    </Stack>
  )
}

/** Searches on Enter, since a search for each key would burden the directory. */
function TermForm({ term, onSearch }: { term: string; onSearch(term: string): void }): ReactNode {
  const [draft, setDraft] = useState({ term, typed: term })
  // The browser's Back button changes the term too.
  if (draft.term !== term) setDraft({ term, typed: term })
  function submit(event: React.SyntheticEvent): void {
    event.preventDefault()
    onSearch(draft.typed.trim())
  }
  return (
    <form onSubmit={submit}>
      <Group gap="xs" wrap="nowrap">
        <TextInput
          aria-label="Part of a name"
          placeholder="Part of a name"
          leftSection={<Search />}
          maxLength={LONGEST_TERM}
          value={draft.typed}
          onChange={(event) => setDraft({ term, typed: event.target.value })}
        />
        <Button type="submit" variant="default">
          Search
        </Button>
      </Group>
    </form>
  )
}

function Results({ items, more, kind }: SearchResults & { kind: string }): ReactNode {
  const personal = {
    'Full name': ({ fullName }: Found) => fullName,
    Email: ({ email }: Found) => email,
  }
  const empty = (
    <Empty icon={SearchX} title="Nothing matches">
      Try fewer letters. Only entries within the provider's search base and filter are found.
    </Empty>
  )
  return (
    <>
      <ListTable
        label="Entries"
        items={items}
        keyOf={({ dn }) => dn}
        empty={empty}
        columns={{
          Entry: (found) => <EntryName {...found} />,
          ...(kind === 'user' && personal),
          Tenant: ({ tenant }) => tenant,
          State: ({ imported, disabled }) => (
            <span className="ldap-tags">
              {imported ? <Tag tone="good">Imported</Tag> : <Tag>Not imported</Tag>}
              {disabled && <Tag tone="warning">Disabled there</Tag>}
            </span>
          ),
        }}
      />
      {more && <Dimmed>The first {items.length} are shown. Type more to narrow them down.</Dimmed>}
    </>
  )
}
