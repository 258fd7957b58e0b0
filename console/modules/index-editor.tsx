import { Plus, Trash2 } from 'lucide-react'
import type { ReactNode } from 'react'
import type { JsonObject } from '../api/types'
import { FormButton } from '../forms/form-button'
import { ConfirmButton } from '../ui/confirm-button'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed, Tag } from '../ui/parts'
import { withoutIndex } from './definition-edits'
import { indexForm } from './definition-forms'
import type { Editing } from './field-editor'

export function IndexEditor({ model, save }: Required<Editing>): ReactNode {
  const { indexes = [], unique = [] } = model
  const all = [...indexes, ...unique]

  function add({ fields, isUnique }: JsonObject): Promise<void> {
    const index = fields as string[]
    return save(
      isUnique
        ? { ...model, unique: [...unique, index] }
        : { ...model, indexes: [...indexes, index] },
    )
  }

  const fields = indexForm([...Object.keys(model.fields), 'createdAt', 'updatedAt'])
  return (
    <Section
      title="Indexes"
      actions={
        <FormButton
          label="Add index"
          submitLabel="Add"
          icon={Plus}
          fields={fields}
          onSubmit={add}
        />
      }
    >
      {all.length === 0 ? (
        <Dimmed>
          References and unique fields have one already. Add others for what large lists are sorted
          by.
        </Dimmed>
      ) : (
        <ListTable
          label="Indexes"
          items={all}
          keyOf={(_index, position) => String(position)}
          columns={{
            Fields: (index) => (
              <>
                <span className="mono">{index.join(', ')}</span>{' '}
                {unique.includes(index) && <Tag>unique</Tag>}
              </>
            ),
          }}
          actions={(index) => (
            <ConfirmButton
              label="Remove index"
              verb="Remove"
              icon={Trash2}
              look="icon"
              onConfirm={() => save(withoutIndex(model, index))}
            >
              Lists that rely on it get slower. No record changes.
            </ConfirmButton>
          )}
        />
      )}
    </Section>
  )
}
