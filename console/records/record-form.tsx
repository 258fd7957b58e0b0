import { Button, Group } from '@mantine/core'
import { Trash2 } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { isSame } from '../forms/paths'
import { type Draft, useDraft } from '../forms/use-draft'
import { ConfirmButton } from '../ui/confirm-button'
import { Fact, FactList } from '../ui/fact-list'
import { hasCode, reportSuccess } from '../ui/notify'
import { Dimmed, Notice } from '../ui/parts'
import { useUnsavedChanges } from '../ui/side-panel'
import { newRecordOf, OTHERS, updateOf, withOthers } from './record-shape'
import { type Cells, FieldOf, Value } from './value'
import './record-form.css'

interface FormProps {
  model: Model
  fields: Field[]
  /** Called as soon as it is written, so that nothing more is asked about a record that may be gone. */
  onWritten(): void
}

export function NewRecordForm({ model, fields, onWritten }: FormProps): ReactNode {
  const records = useWorkspace().server.records(model.name)
  const draft = useDraft(fields)
  useUnsavedChanges(draft.changed.length > 0)
  async function create(): Promise<void> {
    await records.create(newRecordOf(model, draft.values()) as never)
    reportSuccess(`Created the ${model.noun}`)
    onWritten()
  }
  return <DraftForm draft={draft} submitLabel="Create" onSubmit={create} />
}

interface RecordFormProps extends FormProps {
  /** As it is now, or last was. */
  record: Row
  isGone: boolean
  canDelete: boolean
  buttons?(record: Row, draft: Draft): ReactNode
  cells?: Cells
  intro?: ReactNode
}

/** Follows the record while it is edited. No save overwrites a value that the user has not been shown. */
export function RecordForm(props: RecordFormProps): ReactNode {
  const { model, fields, record, isGone, canDelete, cells, onWritten } = props
  const records = useWorkspace().server.records(model.name)
  const current = withOthers(model, record)
  const [opened] = useState(current)
  const draft = useDraft(fields, current)
  const hasEdits = draft.changed.length > 0
  useUnsavedChanges(hasEdits)

  async function save(): Promise<void> {
    const update = updateOf(model, record, draft.changes())
    await records.update(record.id, update as never, { base: record }).catch((error) => {
      if (!hasCode(error, 'stale')) throw error
      throw new Error('Someone changed this record just now. Look at it, and save again.')
    })
    reportSuccess('Saved')
    onWritten()
  }

  const clashAt = (field: Field): ReactNode =>
    draft.clashing.includes(field) && (
      <div className="clash" data-tone="warning">
        <div>
          Their value:{' '}
          {isSame(current[field.name], null) ? (
            'empty'
          ) : (
            <Value field={field} value={current[field.name]} />
          )}
        </div>
        <Button variant="default" size="compact-xs" onClick={() => draft.revert(field)}>
          Use theirs
        </Button>
      </div>
    )

  const changedMeanwhile = [...model.ownFields, OTHERS]
    .filter(({ name }) => !isSame(opened[name], current[name]))
    .map(({ label }) => label)
  // Where nothing can be edited, a change is no cause for a warning.
  const warnsOfChanges = fields.length > 0 && changedMeanwhile.length > 0
  const notice = isGone ? (
    <Notice tone="bad">This record has been deleted, or you may no longer read it.</Notice>
  ) : (
    warnsOfChanges && (
      <Notice tone="warning">
        This record has been changed since you opened it: {changedMeanwhile.join(', ')}.
        {hasEdits && ' Your own edits are kept.'}
      </Notice>
    )
  )

  const deleteButton = canDelete && !isGone && (
    <DeleteButton model={model} id={record.id} onDeleted={onWritten} />
  )
  const saveLabel = draft.clashing.length > 0 ? 'Save over theirs' : 'Save'
  const unedited = [
    ...model.ownFields,
    ...(current.$others ? [OTHERS] : []),
    ...model.fields,
  ].filter(({ name }) => !fields.some((field) => field.name === name))
  return (
    <DraftForm
      draft={draft}
      intro={props.intro}
      notice={notice}
      submitLabel={fields.length > 0 ? saveLabel : ''}
      canSubmit={hasEdits && !isGone}
      remarkOn={clashAt}
      otherButtons={
        <>
          {!isGone && props.buttons?.(record, draft)}
          {deleteButton}
        </>
      }
      onSubmit={save}
    >
      <Facts record={current as Row} fields={[...new Set(unedited)]} cells={cells} />
    </DraftForm>
  )
}

interface DeleteButtonProps {
  model: Model
  id: string
  onDeleted(): void
}

/** It goes at the far end of a form's buttons. */
export function DeleteButton({ model, id, onDeleted }: DeleteButtonProps): ReactNode {
  const records = useWorkspace().server.records(model.name)
  async function remove(): Promise<void> {
    await records.delete(id)
    reportSuccess(`Deleted the ${model.noun}`)
    onDeleted()
  }

  return (
    <Group ml="auto">
      <ConfirmButton
        label="Delete"
        title={`Delete this ${model.noun}?`}
        icon={Trash2}
        onConfirm={remove}
      >
        It is deleted for everyone, with whatever is set to go with it. This cannot be undone.
      </ConfirmButton>
    </Group>
  )
}

/** The fields that the form has no input for. */
function Facts({
  record,
  fields,
  cells,
}: {
  record: Row
  fields: Field[]
  cells?: Cells
}): ReactNode {
  return (
    <FactList>
      {fields.map((field) => (
        <Fact key={field.name} label={field.label}>
          {isSame(record[field.name], null) ? (
            <Dimmed>–</Dimmed>
          ) : (
            <FieldOf record={record} field={field} cells={cells} />
          )}
        </Fact>
      ))}
    </FactList>
  )
}
