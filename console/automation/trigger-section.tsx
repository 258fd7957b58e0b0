import { Group, Input } from '@mantine/core'
import { KeyRound } from 'lucide-react'
import { Fragment, type ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Model } from '../api/model'
import { OWN_MODULES } from '../api/registry'
import type { JsonObject, Row } from '../api/types'
import { toValue } from '../forms/entries'
import { DraftInput } from '../forms/form'
import { ActionButton } from '../forms/form-button'
import type { Draft } from '../forms/use-draft'
import { conditionsOf, operandField } from '../records/conditions'
import { FilterButton } from '../records/filter-button'
import { isEmpty } from '../records/filters'
import { Value } from '../records/value'
import { humanize } from '../ui/format'
import { Section } from '../ui/page'
import { Code, Dimmed, Notice, ShownOnce } from '../ui/parts'
import { TRIGGERS } from './logic'

interface TriggerSectionProps {
  draft: Draft
  /** The one whose changes it follows. */
  model: Model | undefined
  /** As it is saved. */
  rule: Row | undefined
}

export function TriggerSection({ draft, model, rule }: TriggerSectionProps): ReactNode {
  const { registry } = useWorkspace()
  const trigger = draft.peek('trigger')
  const known = useAnswer<{ models: string[]; events: string[] }>('automation/listTriggers').data
  const events = known?.events ?? []
  const offersEvents = trigger === 'event' || (registry.rights.isAdministrator && events.length > 0)
  const triggers = TRIGGERS.filter(({ value }) => value !== 'event' || offersEvents)
  const models = [...registry.models.values()]
    .filter(({ name }) => known?.models.includes(name) ?? true)
    .sort((a, b) => Number(OWN_MODULES.includes(a.module)) - Number(OWN_MODULES.includes(b.module)))
    .map(({ name, label, module }) => ({ value: name, label: `${label} (${humanize(module)})` }))

  // They are about the fields of one model.
  function dropFilters(): void {
    draft.put('where', null)
    draft.put('whereBefore', null)
    draft.put('becomes', false)
  }
  function dropSource(): void {
    draft.put('source', null)
    dropFilters()
  }

  return (
    <Section title="When">
      <div className="pair">
        <DraftInput
          draft={draft}
          name="trigger"
          adjust={{ choices: triggers }}
          onEdited={dropSource}
        />
        <DraftInput
          draft={draft}
          name="source"
          adjust={
            trigger === 'event'
              ? { label: 'Event', choices: events }
              : { label: 'Model', choices: models }
          }
          onEdited={dropFilters}
        />
        <DraftInput draft={draft} name="schedule" />
      </div>
      <DraftInput draft={draft} name="on" />
      {model && (
        <>
          <FilterInput draft={draft} model={model} name="where" label="Filter" />
          {draft.peek('where') && <DraftInput draft={draft} name="becomes" />}
          <FilterInput
            draft={draft}
            model={model}
            name="whereBefore"
            label="Filter before the change"
          />
        </>
      )}
      {trigger === 'webhook' && <IncomingAddress rule={rule} />}
      <DraftInput draft={draft} name="debounceSeconds" />
    </Section>
  )
}

interface FilterInputProps {
  draft: Draft
  model: Model
  name: 'where' | 'whereBefore'
  label: string
}

function FilterInput({ draft, model, name, label }: FilterInputProps): ReactNode {
  const filter = (draft.peek(name) ?? {}) as JsonObject
  const error = draft.errors.get(name)
  function apply(chosen: JsonObject): void {
    draft.put(name, isEmpty(chosen) ? null : chosen)
    if (name === 'where' && isEmpty(chosen)) draft.put('becomes', false)
  }
  return (
    <>
      <Group gap="xs">
        <FilterButton
          label={label}
          fields={[...new Set([...model.ownFields, ...model.fields])]}
          filter={filter}
          onApply={apply}
        />
        <div className="breakable">
          <FilterText model={model} filter={filter} />
        </div>
      </Group>
      {error && <Input.Error role="alert">{error}</Input.Error>}
    </>
  )
}

export function FilterText({ model, filter }: { model: Model; filter: JsonObject }): ReactNode {
  if (isEmpty(filter)) return <Dimmed>Any record</Dimmed>
  const conditions = conditionsOf(model.fields, filter)
  if (!conditions) return <span className="mono">{JSON.stringify(filter)}</span>
  const joint = conditions.joint === '$or' ? ' or ' : ' and '
  return conditions.list.map(({ field, test, entry }, index) => (
    <Fragment key={index}>
      {index > 0 && joint}
      {field.label} {test.label}{' '}
      {test.operand === undefined && (
        <Value field={operandField(field)} value={toValue(operandField(field), entry)} isBrief />
      )}
    </Fragment>
  ))
}

function IncomingAddress({ rule }: { rule: Row | undefined }): ReactNode {
  if (rule?.trigger !== 'webhook')
    return <Notice>Save the rule, and then get its address and token here.</Notice>
  return (
    <div>
      <ActionButton<{ path: string; token: string }>
        action="automation/newToken"
        label="New token"
        submitLabel="Make the token"
        icon={KeyRound}
        intro="The sender needs the address and a token. Any token from before stops working at once."
        fixed={{ rule: rule.id }}
        showResult={({ path, token }) => (
          <>
            <ShownOnce noun="token" text={token} />
            <div>
              Post to this address, with the token in the header X-Token or the parameter token.
            </div>
            <Code label="the address" text={location.origin + path} />
          </>
        )}
      />
    </div>
  )
}
