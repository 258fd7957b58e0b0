import { useLocalStorage } from '@mantine/hooks'
import { useMemo } from 'react'
import type { Model } from '../api/model'
import type { JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { isObject } from '../forms/paths'
import { useUrlState } from '../ui/url-state'
import { allOf, isEmpty, searchFilter } from './filters'

const MOST_COLUMNS_AT_FIRST = 20

export interface ViewDefaults {
  /** The names of fields. Default: the model's own. */
  columns?: string[]
  /** A field's name, with `-` in front for descending. Default: the latest first. */
  sort?: string
}

/** Which records a grid shows, and how. All of it is kept in the link. */
export interface View {
  /** `undefined` if the link's is malformed, which must not be taken for "every record". */
  filter: JsonObject | undefined
  search: string
  /** The filter and the search together. */
  where: JsonObject
  sort: string
  columns: Field[]
  setFilter(filter: JsonObject): void
  setSearch(search: string): void
  showAll(): void
  /** Ascending, then descending, then as at first. */
  cycleSort(field: Field): void
  /** `undefined` goes back to the defaults. */
  setColumns(names: string[] | undefined): void
}

/** The query string of a link to a grid with this filter. */
export function filteredBy(filter: JsonObject): string {
  return `?${new URLSearchParams({ where: JSON.stringify(filter) })}`
}

export function useView(model: Model, defaults: ViewDefaults): View {
  const [parameters, change] = useUrlState()
  const [remembered, remember] = useLocalStorage({
    key: `outstation-console-columns:${model.name}`,
    defaultValue: '',
    getInitialValueInEffect: false,
  })
  const filter = parseFilter(parameters.get('where'))
  const search = parameters.get('search') ?? ''
  const sort = parameters.get('sort') ?? defaults.sort ?? '-id'

  const chosen = parameters.get('columns') ?? String(remembered)
  const usual = (defaults.columns ?? usualColumns(model)).join()
  const columns = useMemo(() => {
    const known = fieldsNamed(model, chosen)
    return known.length > 0 ? known : fieldsNamed(model, usual)
  }, [model, chosen, usual])

  return {
    filter,
    search,
    where: allOf(filter ?? {}, searchFilter(model.ownFields, search)),
    sort,
    columns,
    setFilter: (next) => change({ where: isEmpty(next) ? null : JSON.stringify(next) }),
    setSearch: (next) => change({ search: next }, { replace: true }),
    showAll: () => change({ where: null, search: null }),
    cycleSort({ name }) {
      const isLast = parameters.get('sort') === `-${name}`
      change({ sort: isLast ? null : sort === name ? `-${name}` : name }, { replace: true })
    },
    setColumns(names) {
      remember(names?.join() ?? '')
      change({ columns: names?.join() }, { replace: true })
    },
  }
}

function usualColumns({ ownFields }: Model): string[] {
  return [...ownFields.slice(0, MOST_COLUMNS_AT_FIRST).map(({ name }) => name), 'updatedAt', 'id']
}

/** A link may be older than the model, so names that it lacks are passed over. */
function fieldsNamed(model: Model, names: string): Field[] {
  return [...new Set(names.split(','))].flatMap((name) => model.field(name) ?? [])
}

function parseFilter(text: string | null): JsonObject | undefined {
  try {
    const filter: unknown = JSON.parse(text ?? '{}')
    return isObject(filter) ? filter : undefined
  } catch {
    return undefined
  }
}
