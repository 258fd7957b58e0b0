import { Eye } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import type { Draft } from '../forms/use-draft'
import { showResult } from '../operations/result'
import { RecordsPage } from '../records/records-page'

const HTML = ['content', 'header', 'footer']
/** The fields that `pdf/render` takes under the same name. */
const OPTIONS = [
  'header',
  'footer',
  'size',
  'landscape',
  'margin',
  'locale',
  'timeZone',
  'currency',
]

const VARIABLES: Field = {
  name: 'variables',
  label: 'Variables',
  kind: 'json',
  description: 'Such as {"firstName": "Jens"}. They win over those that the template links.',
}

export function TemplatesPage(): ReactNode {
  return (
    <RecordsPage
      model="pdf/template"
      title="PDF templates"
      columns={['name', 'size', 'locale', 'createdBy', 'updatedAt']}
      adjustForm={(fields) =>
        fields.map((field) => ({ ...field, isCode: HTML.includes(field.name) }))
      }
      formButtons={(template, draft) => <PreviewButton template={template} draft={draft} />}
      isShareable
      whenEmpty="Choose “New template” and write some HTML. Then open it for a preview."
    />
  )
}

function PreviewButton({ template, draft }: { template: Row; draft: Draft }): ReactNode {
  const { server, registry } = useWorkspace()
  // Kept from one preview to the next.
  const [tried, setTried] = useState<JsonObject>({})
  if (!registry.mayRun('pdf/render')) return null

  function render(values: JsonObject): Promise<unknown> {
    setTried(values)
    const { content, ...changes } = draft.changes()
    const options = OPTIONS.map((name) => [name, changes[name] ?? emptied(name, changes)])
    return server.call('pdf/render', {
      ...Object.fromEntries(options),
      ...values,
      templateId: template.id,
      template: content,
    })
  }
  return (
    <FormButton
      label="Preview"
      submitLabel="Render"
      icon={Eye}
      intro="Renders the HTML as it is typed here, with the texts, lists and images that were linked when it was saved."
      fields={[VARIABLES]}
      initial={tried}
      onSubmit={render}
      showResult={showResult}
    />
  )
}

/** An empty header or footer must be said, or the saved one would be used. */
function emptied(name: string, changes: JsonObject): '' | undefined {
  return name in changes && HTML.includes(name) ? '' : undefined
}
