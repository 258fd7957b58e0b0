import { Pencil, Plus, Trash2 } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { JsonObject } from '../api/types'
import { FormButton } from '../forms/form-button'
import { ConfirmButton } from '../ui/confirm-button'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { ruleForm } from './definition-forms'
import type { Editing } from './field-editor'

export function RuleEditor({ model, save, roles }: Required<Editing>): ReactNode {
  const { actions } = useWorkspace().registry
  const rules = model.access ?? []
  const saveRules = (access: JsonObject[]): Promise<void> => save({ ...model, access })
  // A rule may name a role that only other tenants have.
  const named = rules.map(({ to }) => String(to)).filter((to) => to.startsWith('role:'))
  const onRecords = actions.filter(({ target, module }) => target && module !== 'core')
  const fields = ruleForm(
    [...new Set([...roles, ...named])],
    onRecords.map(({ name }) => name),
  )

  const buttons = (rule: JsonObject, index: number): ReactNode => (
    <>
      <FormButton
        label="Edit rule"
        submitLabel="Save"
        icon={Pencil}
        look="icon"
        fields={fields}
        initial={rule}
        onSubmit={(edited) => saveRules(rules.with(index, edited))}
      />
      <ConfirmButton
        label="Remove rule"
        verb="Remove"
        icon={Trash2}
        look="icon"
        onConfirm={() => saveRules(rules.toSpliced(index, 1))}
      >
        Devices lose the records that only this rule gave them.
      </ConfirmButton>
    </>
  )
  const addButton = (
    <FormButton
      label="Add rule"
      submitLabel="Add"
      icon={Plus}
      fields={fields}
      onSubmit={(rule) => saveRules([...rules, rule])}
    />
  )
  return (
    <Section
      title="Access rules"
      description="They hold in every tenant, where no grant decides first."
      actions={addButton}
    >
      {rules.length === 0 ? (
        <Dimmed>With no rule, only administrators can create and read records.</Dimmed>
      ) : (
        <ListTable
          label="Access rules"
          items={rules}
          keyOf={(_rule, index) => String(index)}
          columns={{
            To: ({ to }) => String(to),
            Allow: ({ allow }) => (allow as string[]).join(', '),
            Where: ({ where }) =>
              where ? (
                <span className="mono">{JSON.stringify(where)}</span>
              ) : (
                <Dimmed>every record</Dimmed>
              ),
            Check: ({ check }) =>
              check ? <span className="mono">{JSON.stringify(check)}</span> : <Dimmed>–</Dimmed>,
          }}
          actions={buttons}
        />
      )}
    </Section>
  )
}
