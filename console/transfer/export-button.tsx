import { Download } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useCount } from '../api/hooks'
import type { Model } from '../api/model'
import type { JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { Form } from '../forms/form'
import { isEmpty } from '../records/filters'
import { useView, type View } from '../records/use-view'
import { DialogButton } from '../ui/dialog-button'
import { plural } from '../ui/format'
import { saveFile } from '../ui/save-file'

const FORMAT: Field = {
  name: 'format',
  label: 'Format',
  kind: 'choice',
  isRequired: true,
  default: 'xlsx',
  choices: [
    { value: 'xlsx', label: 'Excel workbook' },
    { value: 'csv', label: 'CSV' },
    { value: 'json', label: 'JSON' },
    { value: 'jsonl', label: 'JSON Lines' },
  ],
}

const EVERY_FIELD: Field = {
  name: 'hasEveryField',
  label: 'Include the columns that are not shown',
  kind: 'boolean',
  default: false,
}

export function ExportButton({ model }: { model: Model }): ReactNode {
  const view = useView(model, {})
  return (
    <DialogButton
      label="Export"
      title="Export these records"
      icon={Download}
      isDisabled={!view.filter}
    >
      {(close) => <ExportForm model={model} view={view} close={close} />}
    </DialogButton>
  )
}

function ExportForm({
  model,
  view,
  close,
}: {
  model: Model
  view: View
  close(): void
}): ReactNode {
  const { server } = useWorkspace()
  const { where, sort, columns } = view
  const { data: count } = useCount(model.name, where)

  async function download(values: JsonObject): Promise<void> {
    const format = String(values.format)
    const query = new URLSearchParams({ format, sort, where: JSON.stringify(where) })
    if (!values.hasEveryField) query.set('fields', columns.map(({ name }) => name).join())
    const answer = await server.request(`/api/export/${model.name}?${query}`)
    saveFile(await answer.blob(), `${model.name.replace('/', '-')}.${format}`)
  }

  const records = count === undefined ? 'the records' : plural(count, 'record')
  const which = isEmpty(where) ? '' : ' that you have filtered for'
  return (
    <Form
      fields={[FORMAT, EVERY_FIELD]}
      intro={`The file will have ${records}${which}, in the order and with the ${plural(columns.length, 'column')} that you see.`}
      submitLabel="Download"
      onSubmit={download}
      onDone={close}
      onCancel={close}
    />
  )
}
