import { Group } from '@mantine/core'
import { GitBranchPlus, Trash2 } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link, useLocation, useParams } from 'wouter'
import { useWorkspace } from '../api/context'
import { ActionButton } from '../forms/form-button'
import { ActionCards } from '../operations/actions-page'
import { NotOffered } from '../shell/not-offered'
import { ListTable } from '../ui/list-table'
import { Page, Section } from '../ui/page'
import { Dimmed, Notice } from '../ui/parts'
import { Loading } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { Attachment } from './attachment'
import { useDefinition } from './definition'
import { ModelList } from './model-list'
import { VersionTags } from './version-tags'
import { leadingVersion, useVersions, type Version } from './versions'

export function ModulePage(): ReactNode {
  const { registry } = useWorkspace()
  const { module = '' } = useParams()
  const [parameters] = useUrlState()
  const versions = useVersions()?.filter(({ name }) => name === module)
  const shown =
    versions?.find(({ version }) => version === parameters.get('version')) ??
    leadingVersion(versions ?? [])
  if (!versions) return <Loading />
  if (!shown) return <NotOffered />

  const actions = registry.actions.filter((action) => action.module === module)
  const users = registry.modules.filter(({ uses }) => Object.hasOwn(uses, module))
  const usedBy = users.map(({ name, version }) => `${name}@${version}`).join(', ')
  const attachable = versions.flatMap(({ here }) => here ?? [])
  return (
    <Page
      title={module}
      description={shown.here?.description}
      parents={[{ label: 'Modules', path: '/modules' }]}
    >
      {shown.origin?.error && <Notice tone="bad">{shown.origin.error}</Notice>}
      <ModelList version={shown} />
      <Section
        title="Versions"
        description={usedBy && `Used by ${usedBy}.`}
        actions={<NewVersionButton from={shown} />}
      >
        <VersionTable versions={versions} />
      </Section>
      {module !== 'core' && attachable.length > 0 && <Attachment versions={attachable} />}
      {actions.length > 0 && (
        <Section title="Actions">
          <ActionCards actions={actions} />
        </Section>
      )}
    </Page>
  )
}

function VersionTable({ versions }: { versions: Version[] }): ReactNode {
  function dependencies({ here }: Version): ReactNode {
    const used = Object.entries(here?.uses ?? {})
    if (used.length === 0) return <Dimmed>–</Dimmed>
    return (
      <Group gap="xs">
        {used.map(([name, version]) => (
          <Link key={name} href={`/modules/${name}?version=${encodeURIComponent(version)}`}>
            {name}@{version}
          </Link>
        ))}
      </Group>
    )
  }
  return (
    <ListTable
      label="Versions"
      items={versions}
      keyOf={({ version }) => version}
      columns={{
        Version: ({ name, version }) => (
          <Link href={`/modules/${name}?version=${encodeURIComponent(version)}`}>{version}</Link>
        ),
        Status: (version) => (
          <Group gap={6} wrap="nowrap">
            <VersionTags {...version} />
          </Group>
        ),
        'Depends on': dependencies,
      }}
      actions={(version) => <UploadButtons {...version} isLast={versions.length === 1} />}
    />
  )
}

function UploadButtons({
  name,
  version,
  origin,
  isLast,
}: Version & { isLast: boolean }): ReactNode {
  const [, navigate] = useLocation()
  if (origin?.origin !== 'uploaded') return null
  const [fixed, label] = [{ name, version }, `${name}@${version}`]
  return (
    <>
      {origin.privateTo === null ? (
        <ActionButton
          key="unrelease"
          action="core/unreleaseModule"
          label="Unrelease"
          title={`Unrelease ${label}?`}
          fixed={fixed}
          success={`${label} is private`}
        />
      ) : (
        <ActionButton
          key="release"
          action="core/releaseModule"
          label="Release"
          title={`Release ${label}?`}
          fixed={fixed}
          success={`${label} is released`}
        />
      )}
      <ActionButton
        action="core/removeModule"
        label="Remove"
        title={`Remove ${label}?`}
        icon={Trash2}
        look="danger"
        fixed={fixed}
        success={`Removed ${label}`}
        onDone={() => isLast && navigate('/modules')}
      />
    </>
  )
}

/** A module with code gets a new version by an upload. */
function NewVersionButton({ from }: { from: Version }): ReactNode {
  const { data } = useDefinition(from).query
  if (!data || data.hasArchive) return null
  const [major, minor] = from.version.split('.')
  return (
    <ActionButton
      action="core/createModule"
      label="New version"
      submitLabel="Create"
      icon={GitBranchPlus}
      intro={`It starts with the models of ${from.version}, shares their records, and is private until you release it.`}
      fixed={{ name: from.name, from: from.version }}
      adjust={{ uses: null, tenant: null, version: { isLong: false } }}
      initial={{ version: `${major}.${Number(minor) + 1}.0` }}
    />
  )
}
