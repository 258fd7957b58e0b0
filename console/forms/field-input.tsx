import {
  Group,
  Input,
  MultiSelect,
  PasswordInput,
  Select,
  Switch,
  TagsInput,
  Textarea,
  TextInput,
} from '@mantine/core'
import { type ChangeEvent, type ReactNode, useState } from 'react'
import { FileInput } from '../files/file-input'
import type { Entry } from './entries'
import type { Field } from './fields'
import { ReferencePicker, ReferencesPicker } from './reference-picker'

export interface FieldInputProps {
  field: Field
  entry: Entry
  onChange(entry: Entry): void
  error?: string
  /** Names it only for screen readers. */
  isBare?: boolean
  takesFocus?: boolean
}

const CODE = { autosize: true, maxRows: 14, spellCheck: false, classNames: { input: 'mono' } }
const CLEAR_BUTTON = { 'aria-label': 'Clear' }
const MOST_OPTIONS_SHOWN = 200

/** The input that suits a field's kind. */
export function FieldInput({
  field,
  entry,
  onChange,
  error,
  isBare,
  takesFocus,
}: FieldInputProps): ReactNode {
  const { kind, label, description, isRequired, isReadOnly, references = '' } = field
  // Decided once, so that an input is not replaced while it is typed in.
  const [isMultiline] = useState(field.isLong || String(entry).includes('\n'))
  const naming = isBare ? { 'aria-label': label } : { label, description, withAsterisk: isRequired }
  const shared = {
    ...naming,
    error,
    readOnly: isReadOnly,
    variant: isReadOnly ? 'filled' : undefined,
    'data-autofocus': takesFocus || undefined,
  }
  const text = {
    ...shared,
    value: entry as string,
    onChange: (event: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) =>
      onChange(event.currentTarget.value),
  }
  const one = {
    ...shared,
    value: (entry as string) || null,
    onChange: (value: string | null) => onChange(value ?? ''),
    clearable: !isRequired,
    allowDeselect: false,
    clearButtonProps: CLEAR_BUTTON,
  }
  const many = { ...shared, value: entry as string[], onChange }
  const choices = {
    data: field.choices ?? [],
    searchable: (field.choices?.length ?? 0) > 8,
    limit: MOST_OPTIONS_SHOWN,
  }

  switch (kind) {
    case 'boolean':
      return (
        <Switch
          {...(isBare ? naming : { label, description })}
          error={error}
          disabled={isReadOnly}
          checked={entry === true}
          onChange={(event) => onChange(event.currentTarget.checked)}
        />
      )
    case 'choice':
      return <Select {...one} {...choices} />
    case 'choices':
      return <MultiSelect {...many} {...choices} />
    case 'texts':
      return (
        <TagsInput
          {...many}
          data={choices.data}
          limit={choices.limit}
          splitChars={[]}
          placeholder="Type, then press Enter"
        />
      )
    case 'ref':
      return <ReferencePicker {...one} model={references} />
    case 'refs':
      return <ReferencesPicker {...many} model={references} />
    case 'point':
      return <PointInput field={field} entry={entry} onChange={onChange} error={error} />
    case 'file':
      return <FileInput field={field} entry={entry} onChange={onChange} error={error} />
    case 'secret':
      return (
        <PasswordInput
          {...text}
          autoComplete="new-password"
          visibilityToggleButtonProps={{ 'aria-label': 'Show or hide' }}
        />
      )
    case 'json':
      return <Textarea {...text} {...CODE} minRows={2} placeholder="JSON" />
    case 'date':
      return <TextInput {...text} type="date" />
    case 'datetime':
      return <TextInput {...text} type="datetime-local" step={1} />
    case 'text':
      if (field.isCode) return <Textarea {...text} {...CODE} minRows={field.isRequired ? 10 : 2} />
      return isMultiline ? (
        <Textarea {...text} autosize minRows={1} maxRows={12} />
      ) : (
        <TextInput {...text} autoComplete="off" />
      )
    default:
      // Plain text, since a number input would round a decimal and hide what was mistyped.
      return <TextInput {...text} autoComplete="off" />
  }
}

function PointInput({ field, entry, onChange, error }: FieldInputProps): ReactNode {
  const coordinates = entry as string[]
  return (
    <Input.Wrapper
      label={field.label}
      labelElement="div"
      description={field.description}
      withAsterisk={field.isRequired}
      error={error}
    >
      <Group grow gap="xs" my={2}>
        {['Latitude', 'Longitude'].map((name, index) => (
          <TextInput
            key={name}
            aria-label={`${field.label}: ${name}`}
            placeholder={name}
            readOnly={field.isReadOnly}
            variant={field.isReadOnly ? 'filled' : undefined}
            error={error !== undefined}
            value={coordinates[index]}
            onChange={(event) => onChange(coordinates.with(index, event.currentTarget.value))}
          />
        ))}
      </Group>
    </Input.Wrapper>
  )
}
