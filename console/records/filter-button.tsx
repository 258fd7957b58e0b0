import { Button, Group, NativeSelect, Stack } from '@mantine/core'
import { ListFilter, Plus, X } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import type { JsonObject } from '../api/types'
import { FieldInput } from '../forms/field-input'
import type { Field } from '../forms/fields'
import { Form } from '../forms/form'
import { isObject } from '../forms/paths'
import { DialogButton } from '../ui/dialog-button'
import { IconButton } from '../ui/parts'
import {
  type Condition,
  type Conditions,
  conditionsOf,
  joinedFilter,
  mistakeIn,
  newCondition,
  operandField,
  testsFor,
} from './conditions'
import { isEmpty } from './filters'

const JOINTS = [
  { value: '$and', label: 'Records that meet all of these' },
  { value: '$or', label: 'Records that meet any of these' },
]
const AS_JSON: Field = {
  name: '',
  label: 'Filter as JSON',
  kind: 'json',
  description: 'Any filter, such as { "$not": { "site.name": "Depot" } }',
}

interface FilterProps {
  fields: readonly Field[]
  filter: JsonObject
  onApply(filter: JsonObject): void
}

export function FilterButton({
  fields,
  filter,
  onApply,
  label = 'Filter',
}: FilterProps & { label?: string }): ReactNode {
  const count = conditionsOf(fields, filter)?.list.length ?? 1
  return (
    <DialogButton
      label={isEmpty(filter) ? label : `${label} (${count})`}
      title={label}
      icon={ListFilter}
      isWide
    >
      {(close) => (
        <FilterEditor
          fields={fields}
          filter={filter}
          onApply={(chosen) => {
            close()
            onApply(chosen)
          }}
        />
      )}
    </DialogButton>
  )
}

function FilterEditor({ fields, filter, onApply }: FilterProps): ReactNode {
  const [conditions] = useState(() => conditionsOf(fields, filter))
  const [json, setJson] = useState(conditions ? undefined : filter)
  if (conditions && !json)
    return <Builder fields={fields} initial={conditions} onApply={onApply} onJson={setJson} />

  async function apply(typed: unknown): Promise<void> {
    if (!isObject(typed)) throw new Error('A filter is an object, such as { "name": "Fuse" }')
    onApply(typed)
  }
  return <Form fields={[AS_JSON]} initial={json} submitLabel="Apply" onSubmit={apply} />
}

interface BuilderProps extends Omit<FilterProps, 'filter'> {
  initial: Conditions
  onJson(filter: JsonObject): void
}

function Builder({ fields, initial, onApply, onJson }: BuilderProps): ReactNode {
  const blank = (): Condition => newCondition(fields[0] as Field)
  const [joint, setJoint] = useState(initial.joint)
  const [list, setList] = useState(initial.list.length > 0 ? initial.list : [blank()])
  const [showsMistakes, setShowsMistakes] = useState(false)
  const complete = list.filter((condition) => !mistakeIn(condition))

  function apply(event: React.SyntheticEvent): void {
    event.preventDefault()
    // The button may be part of another form.
    event.stopPropagation()
    if (complete.length < list.length) setShowsMistakes(true)
    else onApply(joinedFilter({ joint, list }))
  }

  return (
    <form noValidate onSubmit={apply}>
      <Stack gap="xs">
        {list.length > 1 && (
          <NativeSelect
            aria-label="Match"
            w="fit-content"
            data={JOINTS}
            value={joint}
            onChange={(event) => setJoint(event.currentTarget.value as Conditions['joint'])}
          />
        )}
        {list.map((condition, index) => (
          <ConditionLine
            key={index}
            fields={fields}
            condition={condition}
            error={showsMistakes ? mistakeIn(condition) : undefined}
            onChange={(changed) => setList(list.with(index, changed))}
            onRemove={() => setList(list.toSpliced(index, 1))}
          />
        ))}
        <Group className="form-footer" gap="xs">
          <Button type="submit">Apply</Button>
          <Button
            variant="default"
            leftSection={<Plus />}
            onClick={() => setList([...list, blank()])}
          >
            Add condition
          </Button>
          <Button variant="default" onClick={() => onJson(joinedFilter({ joint, list: complete }))}>
            Edit as JSON
          </Button>
          <Button variant="default" ml="auto" onClick={() => onApply({})}>
            Show all records
          </Button>
        </Group>
      </Stack>
    </form>
  )
}

interface ConditionLineProps {
  fields: readonly Field[]
  condition: Condition
  error: string | undefined
  onChange(condition: Condition): void
  onRemove(): void
}

function ConditionLine(props: ConditionLineProps): ReactNode {
  const { fields, condition, error, onChange, onRemove } = props
  const { field, test, entry } = condition
  const tests = testsFor(field)
  return (
    <div className="condition">
      <NativeSelect
        aria-label="Field"
        data={fields.map(({ name, label }) => ({ value: name, label }))}
        value={field.name}
        onChange={({ currentTarget: { selectedIndex } }) =>
          onChange(newCondition(fields[selectedIndex] ?? field))
        }
      />
      <NativeSelect
        aria-label="Test"
        data={tests.map(({ label }) => label)}
        value={test.label}
        onChange={({ currentTarget: { selectedIndex } }) =>
          onChange({ ...condition, test: tests[selectedIndex] ?? test })
        }
      />
      <div className="condition-value">
        {test.operand === undefined && (
          <FieldInput
            key={field.name}
            field={operandField(field)}
            entry={entry}
            error={error}
            isBare
            takesFocus
            onChange={(typed) => onChange({ ...condition, entry: typed })}
          />
        )}
      </div>
      <IconButton label="Remove condition" icon={X} onClick={onRemove} />
    </div>
  )
}
