import { SegmentedControl, Select, TextInput } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import { OWN_MODULES } from '../api/registry'
import type { Json, Operation, Row } from '../api/types'
import { ReferencePicker } from '../forms/reference-picker'
import { humanize } from '../ui/format'
import { Dimmed, Notice } from '../ui/parts'
import {
  blankExecution,
  type Call,
  EXECUTION,
  isBlank,
  operationOf,
  usableOperations,
  useExecutions,
} from './executions'
import type { FillerGroup } from './fillers'
import { InputForm } from './input-form'

const NAME = /^[a-zA-Z]\w{0,49}$/

interface CallFormProps {
  /** With its execution, if that can be read. A new one has neither. */
  call?: Call
  execution?: Row
  isSource: boolean
  takenNames: string[]
  fillers: FillerGroup[]
  onApply(call: Call): void
  onCancel(): void
}

/** Chooses what a step or a data source calls, and with which input. */
export function CallForm({
  call,
  execution,
  isSource,
  takenNames,
  fillers,
  onApply,
  onCancel,
}: CallFormProps): ReactNode {
  const workspace = useWorkspace()
  const { registry } = workspace
  const mayMake = registry.mayRun(`${EXECUTION}.create`)
  const ownOperation = execution && isBlank(execution) ? String(execution.operation) : null
  const [isSaved, setSaved] = useState(call ? !ownOperation : !mayMake)
  const [operationName, setOperationName] = useState(ownOperation)
  const [executionId, setExecutionId] = useState(ownOperation ? null : (call?.execution ?? null))
  const [typedName, setName] = useState(call?.name ?? '')

  const picked = useExecutions(executionId ? [executionId] : [])?.get(executionId ?? '')
  const isOthers = isSaved && picked !== undefined && picked.createdBy !== registry.identity.user.id
  const operation = isSaved
    ? operationOf(registry, picked)
    : registry.operation(operationName ?? '')
  const isAsOpened = isSaved ? executionId === call?.execution : operationName === ownOperation
  const suggestedName = operation ? freeName(operation, takenNames) : ''
  const name = typedName || suggestedName || freeName(undefined, takenNames)
  const nameError = mistakeInName(name, takenNames)

  async function apply(input: Json | undefined): Promise<void> {
    const id = isSaved
      ? (executionId as string)
      : await blankExecution(workspace, operation as Operation)
    onApply({ execution: id, name, ...(input !== undefined && { input }) })
  }

  const ways = [
    { value: 'operation', label: isSource ? 'Records of a model' : 'An action' },
    { value: 'execution', label: 'A saved execution' },
  ]
  return (
    <div className="stacked">
      {mayMake && (
        <SegmentedControl
          aria-label="What it calls"
          data={ways}
          value={isSaved ? 'execution' : 'operation'}
          onChange={(way) => setSaved(way === 'execution')}
        />
      )}
      <div className="pair">
        {isSaved ? (
          <ReferencePicker
            label="Saved execution"
            model={EXECUTION}
            value={executionId}
            onChange={setExecutionId}
          />
        ) : (
          <Select
            label={isSource ? 'Records' : 'Action'}
            placeholder="Search"
            searchable
            allowDeselect={false}
            nothingFoundMessage="Nothing that you may run matches"
            data={groupsOf(usableOperations(registry, isSource))}
            value={operationName}
            onChange={setOperationName}
          />
        )}
        <TextInput
          label="Name of its result"
          placeholder={suggestedName}
          error={nameError}
          value={typedName}
          onChange={(event) => setName(event.currentTarget.value)}
        />
      </div>
      {operation?.type === 'action' && <Dimmed>{operation.description}</Dimmed>}
      {isSaved && picked && (
        <Notice>
          {isOthers
            ? 'It runs as it was saved, since only its creator can change its input.'
            : 'What you fill in here replaces that part of its saved input.'}
        </Notice>
      )}
      <InputForm
        key={`${isSaved} ${executionId} ${operation?.name}`}
        operation={isOthers ? undefined : operation}
        initial={isAsOpened ? call?.input : undefined}
        isOverride={isSaved}
        fillers={fillers}
        canSubmit={!nameError && (isSaved ? picked : operation) !== undefined}
        onSubmit={apply}
        onCancel={onCancel}
      />
    </div>
  )
}

/** By module: the project's first, and the server's many own operations last. */
function groupsOf(operations: Operation[]) {
  const rank = (module: string): number =>
    Number(OWN_MODULES.includes(module)) + Number(module === 'core')
  const modules = [...new Set(operations.map(({ module }) => module))]
  return modules
    .sort((a, b) => rank(a) - rank(b))
    .map((module) => ({
      group: humanize(module),
      items: operations
        .filter((operation) => operation.module === module)
        .map(({ name, label }) => ({ value: name, label: humanize(label) })),
    }))
}

function freeName(operation: Operation | undefined, taken: string[]): string {
  const stem = operation?.name.split(/[/.]/)[1] ?? 'result'
  let name = stem
  for (let number = 2; taken.includes(name); number++) name = `${stem}${number}`
  return name
}

function mistakeInName(name: string, taken: string[]): string | undefined {
  if (!NAME.test(name)) return 'A name has letters and digits, and starts with a letter'
  return taken.includes(name) ? 'Another has this name' : undefined
}
