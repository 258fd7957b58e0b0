import {
  keepPreviousData,
  type UseMutationResult,
  type UseQueryResult,
  useMutation,
  useQueries,
  useQuery,
  useQueryClient,
} from '@tanstack/react-query'
import { type QueryResult, useQuery as useLiveQuery } from 'outstation/client/react'
import { reportFailure } from '../ui/notify'
import { useWorkspace } from './context'
import type { Model } from './model'
import type { JsonObject, Rights, Row, Verb } from './types'

const TITLE_MILLISECONDS = 30_000
const WRITES: Verb[] = ['update', 'delete']
const ASKED_ONCE = {
  staleTime: 'static',
  gcTime: 0,
  // One that has failed has no data, and would count as stale.
  refetchOnWindowFocus: false,
} as const

export interface RecordQuery {
  where?: JsonObject
  sort?: string[]
  limit?: number
  offset?: number
}

interface Asking {
  everySeconds?: number
  isWanted?: boolean
}

interface ActionAsking extends Asking {
  /** It is asked once each time its view is opened, and again only by `refetch`. */
  isCostly?: boolean
  /** While the input is typed, the last answer stays until the next has come. */
  keepsLast?: boolean
}

/** Records that follow every change on the server. */
export function useLiveRecords(model: string, query: RecordQuery): QueryResult<Row> {
  return useLiveQuery(useWorkspace().server.records(model), query as never)
}

/** The result of an action that only reads. Nothing is asked of one that the user may not run. */
export function useAnswer<Result>(
  action: string,
  input: JsonObject = {},
  { everySeconds, isWanted = true, isCostly, keepsLast }: ActionAsking = {},
): UseQueryResult<Result> {
  const { server, registry } = useWorkspace()
  return useQuery({
    queryKey: [action, input],
    queryFn: () => server.call<Result>(action, input),
    enabled: isWanted && registry.mayRun(action),
    refetchInterval: everySeconds && everySeconds * 1000,
    placeholderData: keepsLast ? keepPreviousData : undefined,
    ...(isCostly && ASKED_ONCE),
  })
}

/** What the user may do to the record. If that cannot be asked, what they may do to some. */
export function useAllowed(model: Model, record: string, isWanted: boolean): string[] | undefined {
  const canAsk = useWorkspace().registry.mayRun('core/myRights')
  const rights = useAnswer<Rights>('core/myRights', { model: model.name, record }, { isWanted })
  if (rights.data) return rights.data.operations
  return canAsk && !rights.isError ? undefined : WRITES.filter((verb) => model.may(verb))
}

export function useCount(
  model: string,
  where: JsonObject = {},
  { everySeconds = 15, isWanted = true }: Asking = {},
): UseQueryResult<number> {
  const { server, registry } = useWorkspace()
  return useQuery({
    queryKey: ['count', model, where],
    queryFn: () => server.records(model).count({ where: where as never }),
    enabled: isWanted && registry.models.has(model),
    refetchInterval: everySeconds * 1000,
  })
}

/** What each record is called: `undefined` until that is known, and `null` if it cannot be read. */
export function useTitles(
  modelName: string,
  ids: readonly string[],
): (string | null | undefined)[] {
  const { registry, titles } = useWorkspace()
  const model = registry.models.get(modelName)
  const queries = ids.map((id) => ({
    queryKey: ['title', modelName, id],
    queryFn: () => (model ? titles.of(model, id) : null),
    staleTime: TITLE_MILLISECONDS,
  }))
  return useQueries({ queries }).map(({ data, isError }) => (isError ? null : data))
}

/** A change on the server. It has ended once all that is shown has been read again. */
export function useChange<Input = void, Result = unknown>(
  change: (input: Input) => Promise<Result>,
  { showsOwnErrors = false } = {},
): UseMutationResult<Result, Error, Input> {
  const queries = useQueryClient()
  return useMutation<Result, Error, Input>({
    mutationFn: change,
    onSuccess() {
      // A count of millions is not worth waiting for.
      void queries.invalidateQueries({ queryKey: ['count'] })
      return queries.invalidateQueries({ predicate: ({ queryKey: [kind] }) => kind !== 'count' })
    },
    onError: showsOwnErrors ? undefined : reportFailure,
  })
}
