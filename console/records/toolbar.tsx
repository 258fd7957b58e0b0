import { Button, Checkbox, Popover, Stack, TextInput } from '@mantine/core'
import { useDebouncedCallback } from '@mantine/hooks'
import { Columns3, Search } from 'lucide-react'
import { type ReactNode, useEffect, useState } from 'react'
import type { Model } from '../api/model'
import type { Field } from '../forms/fields'
import { TYPING_MILLISECONDS } from '../forms/reference-picker'
import { FilterButton } from './filter-button'
import type { View } from './use-view'

const MOST_SEARCHED = 200

export function Toolbar({ model, view }: { model: Model; view: View }): ReactNode {
  const fields = [...new Set([...model.ownFields, ...model.fields])]
  return (
    <div className="records-toolbar">
      <SearchBox search={view.search} setSearch={view.setSearch} />
      <FilterButton fields={fields} filter={view.filter ?? {}} onApply={view.setFilter} />
      <ColumnChooser fields={fields} view={view} />
    </div>
  )
}

export function SearchBox({ search, setSearch }: Pick<View, 'search' | 'setSearch'>): ReactNode {
  const [typed, setTyped] = useState(search)
  const searchSoon = useDebouncedCallback(setSearch, TYPING_MILLISECONDS)
  useEffect(() => setTyped(search), [search])
  return (
    <TextInput
      type="search"
      size="xs"
      aria-label="Search records"
      placeholder="Search text, or an id"
      maxLength={MOST_SEARCHED}
      leftSection={<Search />}
      value={typed}
      onChange={({ currentTarget: { value } }) => {
        setTyped(value)
        searchSoon(value)
      }}
    />
  )
}

function ColumnChooser({ fields, view }: { fields: Field[]; view: View }): ReactNode {
  const shown = view.columns.map(({ name }) => name)
  const toggle = (name: string): void =>
    view.setColumns(shown.includes(name) ? shown.filter((one) => one !== name) : [...shown, name])
  return (
    <Popover position="bottom-start" shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button variant="default" leftSection={<Columns3 />}>
          Columns
        </Button>
      </Popover.Target>
      <Popover.Dropdown className="column-chooser">
        <Stack gap={8}>
          {fields.map(({ name, label }) => (
            <Checkbox
              key={name}
              size="xs"
              label={label}
              checked={shown.includes(name)}
              disabled={shown.join() === name}
              onChange={() => toggle(name)}
            />
          ))}
          <Button variant="default" onClick={() => view.setColumns(undefined)}>
            Reset
          </Button>
        </Stack>
      </Popover.Dropdown>
    </Popover>
  )
}
