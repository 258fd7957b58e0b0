// The saved executions that a rule's steps and data sources call.
import { keepPreviousData, useQuery } from '@tanstack/react-query'
import { useWorkspace, type Workspace } from '../api/context'
import type { Registry } from '../api/registry'
import type { Json, Operation, Row } from '../api/types'
import { fieldsOf } from '../forms/fields'
import { isSame } from '../forms/paths'
import { humanize } from '../ui/format'

export const EXECUTION = 'core/execution'
const BLANK_DESCRIPTION = 'Made by the rule editor. The rules that use it fill in its input.'

/** A step, or a data source. */
export type Call = { execution: string; name?: string; input?: Json }

/** By id. One that is gone or not shared is missing, and all are `undefined` until they have come. */
export function useExecutions(ids: string[]): Map<string, Row> | undefined {
  const { server } = useWorkspace()
  const { data } = useQuery({
    queryKey: ['executions', ids],
    queryFn: () => server.records(EXECUTION).list({ where: { id: { $in: ids } } }),
    placeholderData: keepPreviousData,
  })
  return data && new Map(data.map((execution) => [execution.id, execution]))
}

export function operationOf(registry: Registry, execution: Row | undefined): Operation | undefined {
  // It may name a range of versions.
  return execution && registry.operation(String(execution.operation).replace(/@[^/]*/, ''))
}

/** Whether it only stands for its operation. */
export function isBlank({ description, input }: Row): boolean {
  return description === BLANK_DESCRIPTION && isSame(input, {})
}

/**
 * The id of the user's execution that only names this operation. The input is the step's, so one
 * serves all their rules, and a rule that is never saved leaves no more than that behind.
 */
export async function blankExecution(
  { server, registry }: Workspace,
  operation: Operation,
): Promise<string> {
  const executions = server.records(EXECUTION)
  const marks = { operation: operation.name, description: BLANK_DESCRIPTION }
  const own = await executions.list({
    where: { ...marks, createdBy: registry.identity.user.id },
  } as never)
  const values = { ...marks, name: humanize(operation.label), input: {} }
  return (own.find(isBlank) ?? (await executions.create(values as never))).id
}

/** What a step can do, or with `onlyReads` a data source. A stored input can hold no secret. */
export function usableOperations({ operations }: Registry, onlyReads: boolean): Operation[] {
  return operations.filter(({ name, type, operation, reach, input }) => {
    if (type === 'model') return reach !== 'shared' && (!onlyReads || operation === 'read')
    if (type !== 'action' || onlyReads || name === 'core/runExecution') return false
    return !fieldsOf(input).some(({ kind }) => kind === 'secret')
  })
}
