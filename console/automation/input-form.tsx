import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Json, Operation } from '../api/types'
import type { Field, Kind } from '../forms/fields'
import { DraftForm, DraftInput } from '../forms/form'
import { isObject, isSame, valueAt, withValueAt } from '../forms/paths'
import { useDraft } from '../forms/use-draft'
import { FilterButton } from '../records/filter-button'
import { type AtCaret, Fillable } from './fillable'
import { type Filler, type FillerGroup, templateOf, withFiller } from './fillers'
import { inputFields } from './input-fields'

/** Their own inputs can hold an expression. */
const TAKE_EXPRESSIONS: Kind[] = ['text', 'texts', 'json']
const LISTS: Kind[] = ['texts', 'choices', 'refs']
const AS_JSON: Field = { name: '', label: 'Input', kind: 'json' }

interface InputFormProps {
  /** Without one, there is nothing that the user can fill in. */
  operation: Operation | undefined
  initial: Json | undefined
  /** It goes over the input of an execution, which may have all that is needed. */
  isOverride: boolean
  fillers: FillerGroup[]
  canSubmit: boolean
  onSubmit(input: Json | undefined): Promise<void>
  onCancel(): void
}

/** The generated form of an operation, each input of which can be filled from the event. */
export function InputForm({
  operation,
  initial,
  isOverride,
  fillers,
  ...form
}: InputFormProps): ReactNode {
  const { registry } = useWorkspace()
  const [beneath, setBeneath] = useState(initial)
  const fits = initial === undefined || isObject(initial)
  const declared = operation && fits ? inputFields(registry, operation) : []
  const fields = (fits ? declared : [AS_JSON]).map((field): Field => {
    const shown = isOverride ? { ...field, isRequired: false, default: undefined } : field
    return holdsText(field, valueAt(beneath, field.name))
      ? { ...shown, kind: 'text', isLong: false }
      : shown
  })
  const draft = useDraft(fields, beneath)
  const isStandIn = ({ name, kind }: Field): boolean =>
    declared.some((field) => field.name === name && field.kind !== kind)

  /** Decides which input the field has: its own, or one for text. */
  function replace({ name }: Field, value: Json | undefined): void {
    setBeneath(withValueAt(beneath, name, value))
    draft.revert({ name } as Field)
  }

  function insert(field: Field, filler: Filler, atCaret: AtCaret): void {
    const { name, kind } = field
    if (!TAKE_EXPRESSIONS.includes(kind) || isStandIn(field)) replace(field, templateOf(filler))
    else if (kind === 'text') draft.put(name, atCaret(templateOf(filler)))
    else draft.put(name, withFiller(field, draft.peek(name), filler))
  }

  /** What the form has no input for, such as `$inc`, stays as it is. */
  function submit(): Promise<void> {
    const values = draft.values()
    let input = beneath
    for (const field of fields) {
      if (field.isRequired || draft.changed.includes(field))
        input = withValueAt(input, field.name, valueAt(values, field.name))
    }
    return form.onSubmit(isSame(input, {}) ? undefined : input)
  }

  const listed = operation?.operation === 'read' && registry.models.get(operation.model ?? '')
  const where = draft.peek('where')
  return (
    <DraftForm {...form} draft={draft} hasOwnLayout submitLabel="Apply" onSubmit={submit}>
      {fields.map((field) => (
        <div key={field.name} className="stacked">
          <Fillable
            label={field.label}
            groups={fillers}
            onChoose={(filler, atCaret) => insert(field, filler, atCaret)}
          >
            <DraftInput
              draft={draft}
              name={field.name}
              onEdited={(entry) => entry === '' && isStandIn(field) && replace(field, undefined)}
            />
          </Fillable>
          {listed && field.name === 'where' && (
            <div>
              <FilterButton
                fields={listed.fields}
                filter={isObject(where) ? where : {}}
                onApply={(filter) => draft.put('where', filter)}
              />
            </div>
          )}
        </div>
      ))}
    </DraftForm>
  )
}

/** Whether it is text that the field's own input could not show. */
function holdsText({ kind }: Field, value: Json | undefined): boolean {
  if (typeof value !== 'string' || kind === 'text' || kind === 'json') return false
  return value.includes('{{') || LISTS.includes(kind)
}
