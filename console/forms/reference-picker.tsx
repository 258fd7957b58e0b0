import { MultiSelect, type MultiSelectProps, Select, type SelectProps } from '@mantine/core'
import { useDebouncedValue } from '@mantine/hooks'
import { keepPreviousData, useQuery } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import { useTitles } from '../api/hooks'
import { searchFilter } from '../records/filters'
import { describeFailure } from '../ui/notify'
import type { Choice } from './fields'

const SUGGESTIONS = 20
export const TYPING_MILLISECONDS = 250

export function ReferencePicker({ model, ...props }: SelectProps & { model: string }): ReactNode {
  return <Select {...useSuggestions(model, props.value ? [props.value] : [])} {...props} />
}

export function ReferencesPicker({
  model,
  ...props
}: MultiSelectProps & { model: string }): ReactNode {
  return <MultiSelect {...useSuggestions(model, props.value ?? [])} {...props} />
}

/** The server searches, by name or by id, so the model may have any number of records. */
function useSuggestions(modelName: string, chosen: string[]) {
  const { server, registry } = useWorkspace()
  const model = registry.models.get(modelName)
  const [typed, setTyped] = useState('')
  const [isOpen, setOpen] = useState(false)
  const titles = useTitles(modelName, chosen)
  const current = chosen.map((id, index): Choice => ({ value: id, label: titles[index] ?? id }))
  // A closed picker has its record's name as its text, which is no search.
  const [search] = useDebouncedValue(typed === current[0]?.label ? '' : typed, TYPING_MILLISECONDS)

  const {
    data: found = [],
    error,
    isFetching,
  } = useQuery({
    queryKey: ['suggestions', modelName, search],
    enabled: isOpen,
    placeholderData: keepPreviousData,
    async queryFn(): Promise<Choice[]> {
      if (!model) return []
      const where = searchFilter(model.namingFields, search)
      const rows = await server.records(model.name).list({ where, limit: SUGGESTIONS } as never)
      const choices = rows.map((row) => ({ value: row.id, label: model.titleOf(row) }))
      return choices.sort((a, b) => a.label.localeCompare(b.label))
    },
  })
  const isFound = ({ value }: Choice): boolean => found.some((choice) => choice.value === value)
  const withoutMatch = error ? describeFailure(error) : 'No record that you can read matches'

  return {
    data: [...current.filter((choice) => !isFound(choice)), ...found],
    searchable: true,
    placeholder: chosen.length === 0 ? 'Search' : undefined,
    nothingFoundMessage: isFetching ? 'Searching…' : withoutMatch,
    filter: () => found,
    onSearchChange: setTyped,
    onDropdownOpen: () => setOpen(true),
    onDropdownClose: () => setOpen(false),
  }
}
