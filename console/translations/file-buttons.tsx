import { FileInput } from '@mantine/core'
import { Download, Upload } from 'lucide-react'
import { canonicalLanguage } from 'outstation/client/translations'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { FormButton } from '../forms/form-button'
import { useDraft } from '../forms/use-draft'
import { DialogButton } from '../ui/dialog-button'
import { formatNumber } from '../ui/format'
import { reportSuccess } from '../ui/notify'
import { saveFile } from '../ui/save-file'
import { nameOf, ROUTES } from './languages'

export const LANGUAGE: Field = {
  name: 'language',
  label: 'Language',
  kind: 'text',
  description: 'Such as de or de-AT.',
  isRequired: true,
}
export const NAMESPACE: Field = {
  name: 'namespace',
  label: 'Namespace',
  kind: 'text',
  isRequired: true,
}

function pathOf({ language, namespace }: JsonObject): string {
  const parts = [language, namespace].map((part) => encodeURIComponent(String(part)))
  return `${ROUTES}/locales/${parts.join('/')}.json`
}

interface ImportProps {
  namespace: string
  onImported(namespace: string): void
}

export function ImportButton(props: ImportProps): ReactNode {
  return (
    <DialogButton label="Import" title="Import an i18next file" icon={Upload}>
      {(close) => <ImportForm {...props} close={close} />}
    </DialogButton>
  )
}

function ImportForm({ namespace, onImported, close }: ImportProps & { close(): void }): ReactNode {
  const { server } = useWorkspace()
  const [file, setFile] = useState<File | null>(null)
  const draft = useDraft([LANGUAGE, NAMESPACE], { namespace })

  function choose(chosen: File | null): void {
    setFile(chosen)
    // `app.json` is named after no language, though `app` has the form of a tag.
    const tag = canonicalLanguage(chosen?.name.replace(/\.json$/i, '') ?? '')
    if (tag && nameOf(tag) !== tag && !draft.entryOf(LANGUAGE)) draft.edit(LANGUAGE, tag)
  }

  async function send(): Promise<void> {
    const values = draft.values()
    const answer = await server.request(pathOf(values), { method: 'POST', body: file })
    const counts = Object.entries<number>(await answer.json()).filter(([, count]) => count > 0)
    const parts = counts.map(([what, count]) => `${formatNumber(count)} ${what}`)
    reportSuccess(`Imported: ${parts.join(', ') || 'the file has no texts'}`)
    onImported(String(values.namespace))
  }

  const picker = (
    <FileInput
      label="File"
      description="Its texts replace those of the same keys. Other keys stay."
      placeholder="Choose a JSON file"
      accept=".json,application/json"
      withAsterisk
      value={file}
      onChange={choose}
    />
  )
  return (
    <DraftForm
      draft={draft}
      intro={picker}
      submitLabel="Import"
      canSubmit={file !== null}
      onSubmit={send}
      onDone={close}
      onCancel={close}
    />
  )
}

export function ExportButton(props: { namespace: string; languages: string[] }): ReactNode {
  const { server } = useWorkspace()
  const { namespace, languages } = props
  const choices = languages.map((tag) => ({ value: tag, label: `${nameOf(tag)}, ${tag}` }))

  async function download(values: JsonObject): Promise<void> {
    const answer = await server.request(`${pathOf(values)}?flat=${values.flat === true}`)
    saveFile(await answer.blob(), `${values.language}.json`)
  }

  return (
    <FormButton
      label="Export"
      title="Export an i18next file"
      icon={Download}
      isDisabled={languages.length === 0}
      fields={[
        { ...LANGUAGE, kind: 'choice', choices, description: undefined },
        NAMESPACE,
        { name: 'flat', label: 'Flat keys, without nesting', kind: 'boolean' },
      ]}
      initial={{ namespace, language: languages[0] ?? null }}
      onSubmit={download}
    />
  )
}
