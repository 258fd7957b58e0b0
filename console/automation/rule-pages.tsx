import { Workflow } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { JsonObject, Row } from '../api/types'
import { DraftInput } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { Names, UserName } from '../records/value'
import { Section } from '../ui/page'
import { Notice } from '../ui/parts'
import { CallList } from './call-list'
import { DryRun } from './dry-run'
import { COMMON_FIELDS, type Edited, EditorPage, EditorRoute } from './editor'
import { type Call, operationOf, useExecutions } from './executions'
import { Fillable } from './fillable'
import { type Earlier, earlierFillers, type FillerGroup, triggerFillers } from './fillers'
import { CHANGES, LOGIC_FIELDS, sourcesByName, sourcesOf, stepsOf, USUAL_CHANGES } from './logic'
import { Overview } from './overview'
import { FilterText, TriggerSection } from './trigger-section'

const FIELDS = [...COMMON_FIELDS, ...LOGIC_FIELDS]

export function RulesPage(): ReactNode {
  return (
    <Overview
      subject="rule"
      icon={Workflow}
      columns={{ When: (rule) => <TriggerText rule={rule} /> }}
      remarkOn={(rule) => <Stopped rule={rule} />}
      whenEmpty="A rule runs actions when a record changes, a schedule is due or a webhook comes in."
    />
  )
}

function TriggerText({ rule }: { rule: Row }): ReactNode {
  const { trigger, source, schedule, where, becomes } = rule
  const model = useWorkspace().registry.models.get(String(source))
  if (trigger === 'webhook') return 'A webhook comes in'
  if (trigger === 'event') return `The event ${source}`
  if (trigger === 'schedule') {
    return (
      <>
        <Names model="automation/schedule" ids={[String(schedule)]} /> is due
      </>
    )
  }
  const on = (rule.on ?? USUAL_CHANGES) as string[]
  const changes = CHANGES.filter(({ value }) => on.includes(value)).map(({ label }) =>
    label.toLowerCase(),
  )
  return (
    <>
      {model?.label ?? String(source)} {changes.join(' or ')}
      {model && where && (
        <>
          {becomes ? ', so that now ' : ', where '}
          <FilterText model={model} filter={where as JsonObject} />
        </>
      )}
    </>
  )
}

function Stopped({ rule: { stoppedBecause } }: { rule: Row }): ReactNode {
  return (
    stoppedBecause && (
      <Notice tone="bad">The server has switched it off. {String(stoppedBecause)}</Notice>
    )
  )
}

export function RulePage(): ReactNode {
  return <EditorRoute subject="rule" editor={RuleEditor} />
}

function RuleEditor({ edited }: { edited: Edited }): ReactNode {
  const { record } = edited
  const { registry } = useWorkspace()
  const draft = useDraft(FIELDS, record && { ...record, on: record.on ?? USUAL_CHANGES })
  const trigger = draft.peek('trigger')
  const model = trigger === 'change' ? registry.models.get(String(draft.peek('source'))) : undefined
  const [sources, steps] = [sourcesOf(draft), stepsOf(draft)]
  const executions = useExecutions([...sources, ...steps].map(({ execution }) => execution))
  const isOthers = record !== undefined && record.createdBy !== registry.identity.user.id

  const named = (calls: Call[], noun: string, variable: string): Earlier[] =>
    calls.flatMap(({ name, execution }, index) => {
      const operation = operationOf(registry, executions?.get(execution))
      return name ? { title: `${noun} ${index + 1}`, path: `${variable}.${name}`, operation } : []
    })
  const resultsBefore = (index: number): Earlier[] =>
    named(steps.slice(0, index), 'step', 'results')
  const fillersOfSource = (index: number): FillerGroup[] => [
    ...named(sources.slice(0, index), 'data source', 'sources').map(earlierFillers),
    ...triggerFillers(trigger, model),
  ]
  const fillersOfCondition = fillersOfSource(sources.length)

  const notice = record && (
    <>
      <Stopped rule={record} />
      {isOthers && (
        <Notice>
          It runs with the rights of{' '}
          {record.createdBy ? <UserName id={record.createdBy} /> : 'the server'}, so nobody else can
          change what it does or switch it on.
        </Notice>
      )}
    </>
  )
  const dryRun = registry.mayRun('automation/tryRule') && !isOthers && (
    <DryRun
      key={`${trigger} ${model?.name}`}
      rule={draft}
      model={model}
      results={resultsBefore(steps.length)}
    />
  )
  return (
    <EditorPage edited={edited} draft={draft} fields={FIELDS} notice={notice} aside={dryRun}>
      <fieldset className="editor-sections" disabled={isOthers}>
        <TriggerSection draft={draft} model={model} rule={record} />
        <Section
          title="Look up and check"
          description="Optional. A data source reads records for the condition and the steps."
        >
          <CallList
            noun="data source"
            calls={sources}
            executions={executions}
            error={draft.errors.get('sources')}
            fillersAt={fillersOfSource}
            onChange={(changed) => draft.put('sources', sourcesByName(changed))}
          />
          <Fillable
            label="Condition"
            groups={fillersOfCondition}
            onChoose={({ expression }, atCaret) => draft.put('condition', atCaret(expression))}
          >
            <DraftInput draft={draft} name="condition" />
          </Fillable>
        </Section>
        <Section title="Then" description="The steps run in order, and stop at one that fails.">
          <CallList
            noun="step"
            calls={steps}
            executions={executions}
            error={draft.errors.get('steps')}
            fillersAt={(index) => [
              ...resultsBefore(index).map(earlierFillers),
              ...fillersOfCondition,
            ]}
            onChange={(changed) => draft.put('steps', changed.length > 0 ? changed : null)}
          />
        </Section>
      </fieldset>
    </EditorPage>
  )
}
