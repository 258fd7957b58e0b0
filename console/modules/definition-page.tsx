import { Button } from '@mantine/core'
import { Settings2, Table2, Trash2 } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link, useLocation, useParams } from 'wouter'
import { useWorkspace } from '../api/context'
import { useLiveRecords } from '../api/hooks'
import type { Model } from '../api/model'
import type { JsonObject } from '../api/types'
import { DraftForm } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { NotOffered } from '../shell/not-offered'
import { ConfirmButton } from '../ui/confirm-button'
import { DialogButton } from '../ui/dialog-button'
import { Page } from '../ui/page'
import { Notice } from '../ui/parts'
import { Failure, Loading } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { type ModelDefinition, useDefinition } from './definition'
import { withChanges } from './definition-edits'
import { optionsForm } from './definition-forms'
import { type Editing, FieldEditor } from './field-editor'
import { IndexEditor } from './index-editor'
import { RuleEditor } from './rule-editor'
import { leadingVersion, useOrigins, useVersions, type Version } from './versions'

/** One model of one version: an editor where that was uploaded or made here, and otherwise a view. */
export function DefinitionPage(): ReactNode {
  const { module, name = '' } = useParams()
  const [parameters] = useUrlState()
  const versions = useVersions()?.filter((version) => version.name === module)
  const origins = useOrigins()
  if (!versions) return <Loading />
  // Without them, nothing says who can change the model.
  if (origins.error && !origins.data)
    return <Failure error={origins.error} retry={() => origins.refetch()} />
  const version =
    versions.find((one) => one.version === parameters.get('version')) ?? leadingVersion(versions)
  return version ? <Definition version={version} name={name} /> : <NotOffered />
}

function Definition({ version, name }: { version: Version; name: string }): ReactNode {
  const { registry } = useWorkspace()
  const [, navigate] = useLocation()
  const editor = useDefinition(version)
  const roles = useLiveRecords('core/role', { sort: ['name'], limit: 1000 }).rows
  const { data: module, isLoading, error, refetch } = editor.query
  const served = version.here?.isDefault
    ? registry.models.get(`${version.name}/${name}`)
    : undefined
  const model = module
    ? new Map(Object.entries(module.models)).get(name)
    : served && definitionOf(served)
  if (isLoading) return <Loading />
  if (error && !module) return <Failure error={error} retry={() => refetch()} />
  if (!model) return <NotOffered />

  const others = registry.dataModels.filter((other) => other.module !== version.name)
  const editing = {
    model,
    save: (changed: ModelDefinition) => editor.save(name, changed),
    targets: [
      ...Object.keys(module?.models ?? {}),
      'core/user',
      'core/role',
      ...others.map((other) => other.name),
    ],
    roles: roles.map((role) => `role:${role.name}`),
  }
  const modulePath = `/modules/${version.name}`
  const buttons = (
    <>
      {served && (
        <Button
          component={Link}
          href={`/data/${served.name}`}
          variant="default"
          leftSection={<Table2 />}
        >
          Records
        </Button>
      )}
      {module && (
        <>
          <DialogButton label="Options" title={`Options of ${name}`} icon={Settings2}>
            {(close) => <OptionsForm {...editing} close={close} />}
          </DialogButton>
          <ConfirmButton
            label="Remove model"
            title={`Remove ${name}?`}
            verb="Remove"
            icon={Trash2}
            onConfirm={() => editor.save(name, null).then(() => navigate(modulePath))}
          >
            Its records stay in the database, and return if you add it again.
          </ConfirmButton>
        </>
      )}
    </>
  )
  const description = [
    `Version ${version.version}.`,
    model.extends && `It extends ${model.extends}.`,
    model.description,
  ]
  const parents = [
    { label: 'Modules', path: '/modules' },
    { label: version.name, path: modulePath },
  ]
  return (
    <Page
      title={name}
      description={description.filter(Boolean).join(' ')}
      parents={parents}
      actions={buttons}
    >
      <Caution
        version={version}
        isEditable={module !== undefined}
        hasCode={module?.hasArchive === true}
      />
      <FieldEditor {...editing} save={module && editing.save} />
      {module && <RuleEditor {...editing} />}
      {module && <IndexEditor {...editing} />}
    </Page>
  )
}

function Caution({
  version,
  isEditable,
  hasCode,
}: {
  version: Version
  isEditable: boolean
  hasCode: boolean
}): ReactNode {
  if (!isEditable) {
    return (
      <Notice>
        {version.origin
          ? 'This model is defined in code, and is changed there.'
          : "Only the server's operators can change a model."}
      </Notice>
    )
  }
  const cautions = [
    version.origin?.privateTo === null &&
      'This version is released, so each change reaches every tenant at once.',
    hasCode &&
      'Its hooks and actions stay as they are. Run outstation module pull before the next push.',
  ].filter(Boolean)
  return cautions.length > 0 && <Notice tone="warning">{cautions.join(' ')}</Notice>
}

function OptionsForm({ model, save, close }: Required<Editing> & { close(): void }): ReactNode {
  const references = Object.keys(model.fields).filter((name) => model.fields[name]?.kind === 'ref')
  const draft = useDraft(optionsForm(references), model as unknown as JsonObject)
  function submit(): Promise<void> {
    const changed = withChanges(model, draft)
    // An absent `creatorAccess` would bring back the default, and not take it away.
    if (draft.changes().creatorAccess === null) changed.creatorAccess = false
    return save(changed as unknown as ModelDefinition)
  }
  return (
    <DraftForm draft={draft} submitLabel="Save" onSubmit={submit} onDone={close} onCancel={close} />
  )
}

/** As much of a model in code as its operations tell. */
function definitionOf(model: Model): ModelDefinition {
  const settable = model.settableFields('create')
  const readOnly = model.ownFields.filter(
    ({ name }) => !settable.some((field) => field.name === name),
  )
  const fields = [...settable, ...readOnly].map((field) => {
    const { name, kind, isRequired, isUnique, isReadOnly, references, choices } = field
    return [
      name,
      {
        kind,
        required: isRequired,
        unique: isUnique,
        readOnly: isReadOnly,
        to: references,
        choices,
        default: field.default,
      },
    ]
  })
  return { description: model.description ?? undefined, fields: Object.fromEntries(fields) }
}
