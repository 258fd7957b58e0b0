import { Languages } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { isObject } from '../forms/paths'
import { useDraft } from '../forms/use-draft'
import { reportSuccess } from '../ui/notify'
import { Notice } from '../ui/parts'
import { useUnsavedChanges } from '../ui/side-panel'
import { Empty, Loaded } from '../ui/states'
import { nameOf, useLanguages } from './languages'

type Tabs = Record<string, (record: Row) => ReactNode>

/** A tab for the record's drawer, if the module is on and the user may translate any of its fields. */
export function useTranslationsTab(model: Model, editable: Field[]): Tabs {
  const isOn = useWorkspace().registry.mayRun('translations/languages')
  const holders = editable.filter(({ translates }) => translates && model.field(translates))
  if (!isOn || holders.length === 0) return {}
  return { Translations: (record) => <Tab model={model} record={record} holders={holders} /> }
}

interface TabProps {
  model: Model
  record: Row
  /** The fields that hold translations. */
  holders: Field[]
}

function Tab(props: TabProps): ReactNode {
  const { record, holders } = props
  const used = holders.flatMap(({ name }) =>
    isObject(record[name]) ? Object.keys(record[name]) : [],
  )
  return (
    <Loaded query={useLanguages()}>
      {({ languages }) =>
        languages.length + used.length > 0 ? (
          <TranslationsForm {...props} tags={[...new Set([...languages, ...used])]} />
        ) : (
          <Empty icon={Languages} title="No languages yet">
            An administrator adds them under Translations.
          </Empty>
        )
      }
    </Loaded>
  )
}

function TranslationsForm({
  model,
  record,
  holders,
  tags,
}: TabProps & { tags: string[] }): ReactNode {
  const records = useWorkspace().server.records(model.name)
  const fields = holders.flatMap((holder) => {
    const { name, label, isLong } = model.field(holder.translates as string) as Field
    return tags.map(
      (tag, index): Field => ({
        name: `${holder.name}.${tag}`,
        label: `${label} in ${nameOf(tag)}`,
        kind: 'text',
        isLong,
        description: index === 0 && record[name] ? `The original: ${record[name]}` : undefined,
      }),
    )
  })
  const draft = useDraft(fields, record)
  useUnsavedChanges(draft.changed.length > 0)

  async function save(): Promise<void> {
    await records.update(record.id, draft.changes() as never, { base: record })
    draft.revert()
    reportSuccess('Saved')
  }

  const clashAt = (field: Field): ReactNode =>
    draft.clashing.includes(field) && (
      <Notice tone="warning">Someone has changed this meanwhile. Saving replaces theirs.</Notice>
    )
  return (
    <DraftForm
      draft={draft}
      submitLabel="Save"
      canSubmit={draft.changed.length > 0}
      remarkOn={clashAt}
      onSubmit={save}
    />
  )
}
