import { Stack, Text, TextInput } from '@mantine/core'
import { Bookmark, Play, Search } from 'lucide-react'
import { type CSSProperties, type ReactNode, useState } from 'react'
import { Link, useParams } from 'wouter'
import { useWorkspace } from '../api/context'
import { OWN_MODULES } from '../api/registry'
import type { Json, JsonObject, Operation } from '../api/types'
import { type Field, fieldsOf } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { FormButton } from '../forms/form-button'
import { type Draft, useDraft } from '../forms/use-draft'
import { NotOffered } from '../shell/not-offered'
import { humanize } from '../ui/format'
import { Page, Section } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { Empty } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { Result } from './result'

const EXECUTION_FIELDS: Field[] = [
  { name: 'name', label: 'Name', kind: 'text', isRequired: true },
  { name: 'description', label: 'Description', kind: 'text', isLong: true },
]

export function ActionsPage(): ReactNode {
  const { actions } = useWorkspace().registry
  const [parameters, change] = useUrlState()
  const search = parameters.get('search') ?? ''
  const matching = actions.filter(({ name, label, description }) =>
    [name, humanize(label), description]
      .join(' ')
      .toLowerCase()
      .includes(search.trim().toLowerCase()),
  )
  const ownFirst = matching.toSorted(
    (a, b) => Number(OWN_MODULES.includes(a.module)) - Number(OWN_MODULES.includes(b.module)),
  )
  const headings = [...new Set(ownFirst.map(headingOf))]

  const searchBox = (
    <TextInput
      size="xs"
      type="search"
      aria-label="Search actions"
      placeholder="Search"
      leftSection={<Search />}
      value={search}
      onChange={(event) => change({ search: event.currentTarget.value }, { replace: true })}
    />
  )
  return (
    <Page title="Actions" description="All that you may run in this tenant." actions={searchBox}>
      {headings.length === 0 && <Empty icon={Play} title="No action matches" />}
      {headings.map((heading) => (
        <Section key={heading} title={heading}>
          <ActionCards actions={matching.filter((action) => headingOf(action) === heading)} />
        </Section>
      ))}
    </Page>
  )
}

function headingOf({ module, category }: Operation): string {
  return category ? `${humanize(module)}: ${category}` : humanize(module)
}

export function ActionCards({ actions }: { actions: Operation[] }): ReactNode {
  return (
    <div className="columns">
      {actions.map(({ name, label, description }) => (
        <Link key={name} href={`/actions/${name}`} className="card">
          <Text size="sm" fw={600} truncate>
            {humanize(label)}
          </Text>
          <Text fz={13} c="dimmed" lineClamp={2}>
            {description ?? name}
          </Text>
        </Link>
      ))}
    </div>
  )
}

export function ActionPage(): ReactNode {
  const { module, name } = useParams()
  const action = useWorkspace().registry.operation(`${module}/${name}`)
  if (action?.type !== 'action') return <NotOffered />
  return (
    <Page
      title={humanize(action.label)}
      description={action.description}
      parents={[{ label: 'Actions', path: '/actions' }]}
    >
      <Runner action={action} />
    </Page>
  )
}

function Runner({ action }: { action: Operation }): ReactNode {
  const { server } = useWorkspace()
  const draft = useDraft(fieldsOf(action.input))
  const [outcome, setOutcome] = useState<{ value: Json }>()

  async function run(): Promise<void> {
    setOutcome(undefined)
    setOutcome({ value: await server.call<Json>(action.name, draft.values()) })
  }

  return (
    <div className="columns filled" style={{ '--column': '340px', gap: 32 } as CSSProperties}>
      <Section
        title="Input"
        description={<span className="mono">POST /api/actions/{action.name}</span>}
      >
        <DraftForm
          draft={draft}
          intro={draft.fields.length === 0 && <Dimmed>It takes none.</Dimmed>}
          submitLabel="Run"
          onSubmit={run}
          otherButtons={<SaveButton action={action} draft={draft} />}
        />
      </Section>
      <Section title="Result">
        <Stack gap="xs" aria-live="polite">
          {outcome ? (
            <Result value={outcome.value} />
          ) : (
            <Dimmed>Run the action to see what it answers.</Dimmed>
          )}
        </Stack>
      </Section>
    </div>
  )
}

function SaveButton({ action, draft }: { action: Operation; draft: Draft }): ReactNode {
  const { server, registry } = useWorkspace()
  // An execution's input is stored and shown as it is.
  const takesSecret = draft.fields.some(({ kind }) => kind === 'secret')
  if (takesSecret || !registry.mayRun('core/execution.create')) return null

  async function save(values: JsonObject): Promise<unknown> {
    let input: JsonObject
    try {
      input = draft.values()
    } catch (error) {
      draft.show(error)
      throw new Error("The action's own form has a mistake. Put that right first.")
    }
    return server
      .records('core/execution')
      .create({ ...values, operation: action.name, input } as never)
  }
  return (
    <FormButton
      label="Save as execution"
      submitLabel="Save"
      icon={Bookmark}
      intro="Keeps this input, to run again with the rights that you have then."
      fields={EXECUTION_FIELDS}
      initial={{ name: humanize(action.label) }}
      onSubmit={save}
      success="Saved the execution"
    />
  )
}
