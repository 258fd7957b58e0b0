import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import type { Json, JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { isObject, isSame, withValueAt } from '../forms/paths'
import { type Draft, useDraft } from '../forms/use-draft'
import { conditionsOf } from '../records/conditions'
import { isEmpty } from '../records/filters'
import { formatJson } from '../ui/format'
import { Section } from '../ui/page'
import { Code, Notice } from '../ui/parts'
import { type Earlier, outputFields } from './fillers'
import { CHANGES, logicOf } from './logic'

interface Trial {
  fires: boolean
  reason: string | null
  sources: JsonObject
  steps: { name: string; input: Json; error: string | null }[]
}

interface DryRunProps {
  /** The rule's. */
  rule: Draft
  model: Model | undefined
  /** Its steps that have a name. */
  results: Earlier[]
}

/** Says what the rule would do, as it is typed. */
export function DryRun({ rule, model, results }: DryRunProps): ReactNode {
  const { server } = useWorkspace()
  const logic = logicOf(rule)
  const sample = useDraft(sampleFields(logic, model))
  const [tried, setTried] = useState<{ logic: JsonObject; trial: Trial }>()

  async function recordsOf({ record: id, change, before }: JsonObject): Promise<JsonObject> {
    if (!model) return {}
    const record = await server.records(model.name).get(String(id))
    if (!record) throw new Error('That record is gone')
    if (change === 'create') return { after: record }
    if (change === 'delete') return { before: record }
    return { before: { ...record, ...(isObject(before) && before) }, after: record }
  }

  async function run(): Promise<void> {
    setTried(undefined)
    const values = sample.values()
    const input = {
      draft: logic,
      payload: values.payload,
      results: standIns(results),
      ...(await recordsOf(values)),
    }
    setTried({ logic, trial: await server.call<Trial>('automation/tryRule', input) })
  }

  const isReady = logic.steps !== undefined && (logic.trigger !== 'change' || model !== undefined)
  return (
    <Section
      title="Dry run"
      description="Tries the rule as entered here. It reads the data sources, and runs no step."
    >
      {isReady ? (
        <DraftForm draft={sample} submitLabel="Try it" onSubmit={run} />
      ) : (
        <Notice>Choose a trigger and add a step first.</Notice>
      )}
      {tried && isSame(tried.logic, logic) && <Outcome trial={tried.trial} />}
    </Section>
  )
}

function sampleFields(logic: JsonObject, model: Model | undefined): Field[] {
  if (logic.trigger === 'schedule') return []
  if (!model) return [{ name: 'payload', label: 'What is sent', kind: 'json' }]
  const [change = 'create'] = (logic.on ?? []) as string[]
  // For a record to become so, it must have been otherwise.
  const filtered = logic.becomes
    ? conditionsOf(model.fields, (logic.where ?? {}) as JsonObject)?.list
    : undefined
  return [
    {
      name: 'record',
      label: 'Sample record',
      kind: 'ref',
      references: model.name,
      isRequired: true,
    },
    {
      name: 'change',
      label: 'As if just',
      kind: 'choice',
      choices: CHANGES,
      isRequired: true,
      default: change,
    },
    {
      name: 'before',
      label: 'Values before the change',
      kind: 'json',
      description: 'Only those that differed.',
      default: filtered && Object.fromEntries(filtered.map(({ field }) => [field.name, null])),
      when: ['change', 'update'],
    },
  ]
}

/** No step runs, so later ones get text in the shape of its result. */
function standIns(results: Earlier[]): Json {
  let all: Json | undefined = {}
  for (const { path, title, operation } of results) {
    const name = path.replace('results.', '')
    all = withValueAt(all, name, `(from ${title})`)
    for (const field of outputFields(operation))
      all = withValueAt(all, `${name}.${field.name}`, `(from ${title})`)
  }
  return all ?? {}
}

function Outcome({ trial: { fires, reason, sources, steps } }: { trial: Trial }): ReactNode {
  return (
    <>
      {fires ? (
        <Notice tone="good">The rule would fire.</Notice>
      ) : (
        <Notice tone="warning">The rule would not fire. {reason}</Notice>
      )}
      {steps.map(({ name, input, error }, index) => (
        <div key={index} className="stacked">
          <strong>
            {index + 1}. {name}
          </strong>
          {error && <Notice tone="bad">{error}</Notice>}
          {!error && input !== null && (
            <Code label={`the input of step ${index + 1}`} text={formatJson(input)} />
          )}
        </div>
      ))}
      {!isEmpty(sources) && (
        <>
          <strong>Data sources</strong>
          <Code label="the data sources" text={formatJson(sources)} />
        </>
      )}
    </>
  )
}
