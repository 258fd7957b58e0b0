import { FileInput, Group, Text } from '@mantine/core'
import { Blocks, Plus, Upload } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { Link, useLocation } from 'wouter'
import { useWorkspace } from '../api/context'
import { OWN_MODULES } from '../api/registry'
import type { Field } from '../forms/fields'
import { DraftForm } from '../forms/form'
import { FormButton } from '../forms/form-button'
import { useDraft } from '../forms/use-draft'
import { DialogButton } from '../ui/dialog-button'
import { plural } from '../ui/format'
import { reportSuccess } from '../ui/notify'
import { Page, Section } from '../ui/page'
import { Notice } from '../ui/parts'
import { Empty, Loading } from '../ui/states'
import { Logo } from './logo'
import { VersionTags } from './version-tags'
import { leadingVersion, useVersions, type Version } from './versions'

const MOST_ARCHIVE_BYTES = 50 * 1024 * 1024

const MODULE_FIELDS: Field[] = [
  {
    name: 'name',
    label: 'Name',
    kind: 'text',
    isRequired: true,
    description: 'Such as inventory. It is part of every address, and cannot change.',
  },
  { name: 'version', label: 'Version', kind: 'text', default: '1.0.0' },
]
const UPLOAD_FIELDS: Field[] = [
  { name: 'release', label: 'Release it to every tenant', kind: 'boolean' },
  { name: 'force', label: 'Drop changes that were made to its models here', kind: 'boolean' },
]

export function CataloguePage(): ReactNode {
  const { isOperator } = useWorkspace().registry.rights
  const versions = useVersions()
  const names = [...new Set(versions?.map(({ name }) => name))]
  const own = names.filter((name) => !OWN_MODULES.includes(name))
  const cards = (shown: string[]): ReactNode => (
    <div className="columns">
      {shown.map((name) => (
        <Card key={name} versions={versions?.filter((version) => version.name === name) ?? []} />
      ))}
    </div>
  )
  const empty = (
    <div className="list-table">
      <Empty icon={Blocks} title="No modules yet">
        {isOperator
          ? 'A module holds models and actions. Create one here with no code, upload one, or put one into the project’s modules folder.'
          : 'The server’s operator can release modules to every tenant, or upload one for this tenant alone.'}
      </Empty>
    </div>
  )
  return (
    <Page
      title="Modules"
      description="What this tenant can use."
      actions={
        isOperator && (
          <>
            <UploadButton />
            <NewModuleButton />
          </>
        )
      }
    >
      {versions ? (
        <>
          {own.length > 0 ? cards(own) : empty}
          <Section title="Part of the server">
            {cards(names.filter((name) => !own.includes(name)))}
          </Section>
        </>
      ) : (
        <Loading />
      )}
    </Page>
  )
}

function Card({ versions }: { versions: Version[] }): ReactNode {
  const leading = leadingVersion(versions) as Version
  const { name, version, here } = leading
  return (
    <Link href={`/modules/${name}`} className="card">
      <Group wrap="nowrap" gap="sm">
        <Logo name={name} logo={here?.logo ?? null} />
        <div className="clipped">
          <Text fw={600} size="sm" truncate>
            {name}
          </Text>
          <Text fz={13} c="dimmed">
            {version}
            {versions.length > 1 && `, of ${plural(versions.length, 'version')}`}
          </Text>
        </div>
      </Group>
      <Text fz={13} my="xs" c="dimmed" lineClamp={2} mih="3.1em">
        {here?.description ?? 'It has no description.'}
      </Text>
      <Group gap={6}>
        <VersionTags {...leading} />
      </Group>
    </Link>
  )
}

function NewModuleButton(): ReactNode {
  const { server } = useWorkspace()
  const [, navigate] = useLocation()
  return (
    <FormButton
      label="New module"
      submitLabel="Create"
      icon={Plus}
      look="primary"
      intro="It needs no code, and is private to this tenant until you release it."
      fields={MODULE_FIELDS}
      onSubmit={(values) => server.call('core/createModule', values).then(() => values.name)}
      onDone={(name) => navigate(`/modules/${name}`)}
    />
  )
}

function UploadButton(): ReactNode {
  return (
    <DialogButton label="Upload" title="Upload a module" icon={Upload}>
      {(close) => <UploadForm close={close} />}
    </DialogButton>
  )
}

function UploadForm({ close }: { close(): void }): ReactNode {
  const { server } = useWorkspace()
  const [, navigate] = useLocation()
  const [file, setFile] = useState<File | null>(null)
  const draft = useDraft(UPLOAD_FIELDS)
  const isTooLarge = file !== null && file.size > MOST_ARCHIVE_BYTES

  async function upload(): Promise<Version> {
    const flags = new URLSearchParams(draft.values() as Record<string, string>)
    const request = { method: 'POST', headers: { 'content-type': 'application/gzip' }, body: file }
    return (await server.request(`/api/modules?${flags}`, request)).json()
  }

  function finish({ name, version }: Version): void {
    reportSuccess(`${name}@${version} is being served`)
    navigate(`/modules/${name}`)
  }

  const intro = (
    <>
      <Notice tone="warning">
        Its code runs with all the rights of the server, in every tenant.
      </Notice>
      <FileInput
        mt="sm"
        label="Archive"
        description="The .tgz file that outstation module pack makes."
        placeholder="Choose a file"
        accept=".tgz,.gz"
        error={isTooLarge && 'An archive can have at most 50 MiB'}
        value={file}
        onChange={setFile}
      />
    </>
  )
  return (
    <DraftForm
      draft={draft}
      intro={intro}
      submitLabel="Upload"
      canSubmit={file !== null && !isTooLarge}
      onSubmit={upload}
      onDone={finish}
      onCancel={close}
    />
  )
}
