import { Group } from '@mantine/core'
import { Pencil, Plus, TextCursorInput, Trash2 } from 'lucide-react'
import { OutstationError } from 'outstation/client'
import type { ReactNode } from 'react'
import type { JsonObject } from '../api/types'
import { DraftForm } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { ConfirmButton } from '../ui/confirm-button'
import { DialogButton } from '../ui/dialog-button'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed, Tag } from '../ui/parts'
import { Empty } from '../ui/states'
import type { ModelDefinition } from './definition'
import { fieldOptions, withField, withoutField } from './definition-edits'
import { fieldForm, KINDS } from './definition-forms'
import { taken } from './model-list'

const FLAGS = ['required', 'unique', 'readOnly', 'fold', 'hashed']

/** What every part of the editor works with. */
export interface Editing {
  model: ModelDefinition
  /** Absent for a model that is defined in code. */
  save?(model: ModelDefinition): Promise<void>
  /** What a reference can lead to. */
  targets: string[]
  /** Each as `role:NAME`. */
  roles: string[]
}

type NamedField = [name: string, options: JsonObject]

export function FieldEditor(editing: Editing): ReactNode {
  const { model, save } = editing
  const addButton = save && (
    <DialogButton label="Add field" icon={Plus} look="primary">
      {(close) => <FieldForm {...editing} close={close} />}
    </DialogButton>
  )
  const buttons = (field: NamedField): ReactNode =>
    save && (
      <>
        <DialogButton label={`Edit ${field[0]}`} icon={Pencil} look="icon">
          {(close) => <FieldForm {...editing} field={field} close={close} />}
        </DialogButton>
        <ConfirmButton
          label={`Remove ${field[0]}`}
          verb="Remove"
          icon={Trash2}
          look="icon"
          onConfirm={() => save(withoutField(model, field[0]))}
        >
          Its indexes go with it. Its values stay in the database, and return if you add it again.
        </ConfirmButton>
      </>
    )
  return (
    <Section
      title="Fields"
      description="Besides id, createdAt and the others that every record has."
      actions={addButton}
    >
      <ListTable<NamedField>
        label="Fields"
        items={Object.entries(model.fields)}
        keyOf={([name]) => name}
        empty={
          <Empty icon={TextCursorInput} title="No fields yet">
            {save && 'Add the first, such as a name.'}
          </Empty>
        }
        columns={{
          Name: ([name]) => <span className="mono">{name}</span>,
          Kind: ([, { kind }]) => KINDS.find(({ value }) => value === kind)?.label ?? String(kind),
          Details: ([, options]) => <Details options={options} />,
        }}
        actions={save && buttons}
      />
    </Section>
  )
}

function Details({ options }: { options: JsonObject }): ReactNode {
  const { to, choices, default: usual } = options
  const facts = [
    to && `to ${to}`,
    Array.isArray(choices) && choices.join(', '),
    usual !== undefined && `default ${JSON.stringify(usual)}`,
  ]
  return (
    <Group gap={6}>
      {FLAGS.filter((flag) => options[flag]).map((flag) => (
        <Tag key={flag}>{flag}</Tag>
      ))}
      <Dimmed>{facts.filter(Boolean).join(' · ')}</Dimmed>
    </Group>
  )
}

function FieldForm({
  model,
  save,
  targets,
  roles,
  field,
  close,
}: Editing & { field?: NamedField; close(): void }): ReactNode {
  const [previous, before] = field ?? []
  const draft = useDraft(
    fieldForm(targets, roles),
    before && { ...before, name: previous ?? '', unique: Boolean(before.unique) },
  )

  async function submit(): Promise<void> {
    const name = String(draft.values().name).trim()
    if (name !== previous && Object.hasOwn(model.fields, name)) throw taken('name')
    await save?.(withField(model, name, fieldOptions(before, draft), previous)).catch((error) => {
      throw atOptions(error, name)
    })
  }
  return (
    <DraftForm
      draft={draft}
      submitLabel={field ? 'Save' : 'Add'}
      onSubmit={submit}
      onDone={close}
      onCancel={close}
    />
  )
}

/** The server names an option by its place in the whole model, and the form has it by itself. */
function atOptions(error: unknown, name: string): unknown {
  if (!(error instanceof OutstationError) || !error.errors) return error
  const place = `model.fields.${name}`
  const errors = Object.entries(error.errors).map(([path, problem]) => {
    return [path === place ? 'name' : path.replace(`${place}.`, ''), problem]
  })
  return new OutstationError(error.code, error.message, { errors: Object.fromEntries(errors) })
}
