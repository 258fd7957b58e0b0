import { Plus, Table2 } from 'lucide-react'
import { OutstationError } from 'outstation/client'
import type { ReactNode } from 'react'
import { Link, useLocation } from 'wouter'
import { useWorkspace } from '../api/context'
import type { JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { Empty, Loading } from '../ui/states'
import { definitionPath, type Editor, useDefinition } from './definition'
import type { Version } from './versions'

interface Summary {
  name: string
  description: string | null | undefined
  fields: number
}

export function ModelList({ version }: { version: Version }): ReactNode {
  const { registry } = useWorkspace()
  const editor = useDefinition(version)
  const { data: definition, isLoading } = editor.query
  const isInUse = version.here?.isDefault === true

  const defined = Object.entries(definition?.models ?? {}).map(
    ([name, { description, fields }]) => {
      return { name, description, fields: Object.keys(fields).length }
    },
  )
  const served = [...registry.models.values()]
    .filter(({ module }) => isInUse && module === version.name)
    .map(({ name, description, ownFields }) => {
      return { name: name.slice(version.name.length + 1), description, fields: ownFields.length }
    })

  const withoutEditor = isInUse
    ? 'It has none.'
    : 'They are shown for the version that this tenant uses.'
  const empty = (
    <Empty icon={Table2} title={definition ? 'No models yet' : 'No models to show'}>
      {definition
        ? 'A model is a kind of record, such as a customer. It gets a table, an API and offline sync at once.'
        : withoutEditor}
    </Empty>
  )
  return (
    <Section
      title={`Models of ${version.version}`}
      actions={definition && <NewModelButton version={version} editor={editor} />}
    >
      {isLoading ? (
        <Loading />
      ) : (
        <ListTable<Summary>
          label="Models"
          items={definition ? defined : served}
          keyOf={({ name }) => name}
          empty={empty}
          columns={{
            Model: ({ name }) => <Link href={definitionPath(version, name)}>{name}</Link>,
            Fields: ({ fields }) => fields,
            Description: ({ description }) => <Dimmed>{description ?? '–'}</Dimmed>,
          }}
          actions={({ name }) =>
            isInUse && <Link href={`/data/${version.name}/${name}`}>Records</Link>
          }
        />
      )}
    </Section>
  )
}

function NewModelButton({ version, editor }: { version: Version; editor: Editor }): ReactNode {
  const { dataModels } = useWorkspace().registry
  const [, navigate] = useLocation()
  const fields: Field[] = [
    {
      name: 'name',
      label: 'Name',
      kind: 'text',
      isRequired: true,
      description: 'In the singular, such as customer. It cannot change.',
    },
    { name: 'description', label: 'Description', kind: 'text' },
    {
      name: 'extends',
      label: 'Extends',
      kind: 'choice',
      choices: dataModels.map(({ name }) => name),
      description: "It then has that model's fields too, and its records are also that model's.",
    },
  ]

  async function create({ name: given, ...options }: JsonObject): Promise<string> {
    const name = String(given)
    if (Object.hasOwn(editor.query.data?.models ?? {}, name)) throw taken('name')
    await editor.save(name, { ...options, fields: {} })
    return name
  }
  return (
    <FormButton
      label="New model"
      submitLabel="Create"
      icon={Plus}
      look="primary"
      fields={fields}
      onSubmit={create}
      onDone={(name) => navigate(definitionPath(version, name))}
    />
  )
}

export function taken(field: string): OutstationError {
  const errors = { [field]: { code: 'taken', message: 'is already taken' } }
  return new OutstationError('taken', `${field} is already taken`, { errors })
}
