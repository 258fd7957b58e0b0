import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useLiveRecords } from '../api/hooks'
import type { ModuleVersion, Row } from '../api/types'
import { type Field, fieldsOf } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { reportSuccess } from '../ui/notify'
import { Section } from '../ui/page'
import { Live } from '../ui/states'

const USE_FIELDS: Field[] = [
  {
    name: 'enabled',
    label: 'Attached',
    kind: 'boolean',
    default: true,
    description: 'While it is not, its records stay and nobody here can reach them.',
  },
  {
    name: 'range',
    label: 'Versions',
    kind: 'text',
    default: '*',
    isRequired: true,
    description: 'A range such as ^1, or * for all. Callers get the newest in it.',
  },
]

/** Whether the tenant uses a module, in which versions and with which settings. */
export function Attachment({ versions }: { versions: ModuleVersion[] }): ReactNode {
  const module = (versions.find(({ isDefault }) => isDefault) ?? versions[0]) as ModuleVersion
  const attachments = useLiveRecords('core/attachment', { where: { module: module.name } })
  return (
    <Section title={module.settings ? 'Use and settings in this tenant' : 'Use in this tenant'}>
      <Stack className="card" maw={620}>
        <Live query={attachments}>
          {([attachment]) => <AttachmentForm module={module} attachment={attachment} />}
        </Live>
      </Stack>
    </Section>
  )
}

function AttachmentForm({
  module,
  attachment,
}: {
  module: ModuleVersion
  attachment: Row | undefined
}): ReactNode {
  const attachments = useWorkspace().server.records('core/attachment')
  const settings = (module.settings ? fieldsOf(module.settings) : []).map((field): Field => {
    // The server asks for those that are required, but only of a module that is attached.
    return { ...field, name: field.name ? `settings.${field.name}` : 'settings', isRequired: false }
  })
  const draft = useDraft([...USE_FIELDS, ...settings], attachment)

  function save(): Promise<unknown> {
    if (!attachment) return attachments.create({ ...draft.values(), module: module.name } as never)
    // Settings that this version does not know may be another's, and stay.
    const changes = Object.entries(draft.changes())
    const $set = Object.fromEntries(changes.filter(([, value]) => value !== null))
    const $unset = changes.filter(([, value]) => value === null).map(([name]) => name)
    return attachments.update(attachment.id, { $set, $unset } as never)
  }
  return (
    <DraftForm
      draft={draft}
      submitLabel="Save"
      canSubmit={draft.changed.length > 0}
      onSubmit={save}
      onDone={() => reportSuccess('Saved')}
    />
  )
}
