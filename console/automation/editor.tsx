// What the editors of a schedule and of a rule have in common.
import { Share2 } from 'lucide-react'
import { useRecord } from 'outstation/client/react'
import { type ComponentType, type ReactNode, useState } from 'react'
import { useLocation, useParams } from 'wouter'
import { Sharing } from '../access/sharing'
import { useWorkspace } from '../api/context'
import { useAllowed } from '../api/hooks'
import type { Model } from '../api/model'
import type { JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { DraftForm, DraftInput } from '../forms/form'
import type { Draft } from '../forms/use-draft'
import { DeleteButton } from '../records/record-form'
import { NotOffered } from '../shell/not-offered'
import { DialogButton } from '../ui/dialog-button'
import { LeaveGuard } from '../ui/discard'
import { reportSuccess } from '../ui/notify'
import { Page } from '../ui/page'
import { Notice } from '../ui/parts'
import { Failure, Loading } from '../ui/states'
import { LatestRuns } from './runs'
import { mustStayOff, type Subject, TITLES } from './subjects'
import './automation.css'

export const COMMON_FIELDS: Field[] = [
  { name: 'name', label: 'Name', kind: 'text', isRequired: true },
  { name: 'description', label: 'Description', kind: 'text', isLong: true },
  { name: 'enabled', label: 'Switched on', kind: 'boolean', default: true },
]

export interface Edited {
  subject: Subject
  model: Model
  /** A new one has none. */
  record?: Row
  /** What the user may do to it. */
  allowed: string[]
  onSaved?(record: Row): void
}

interface RouteProps {
  subject: Subject
  editor: ComponentType<{ edited: Edited }>
}

/** Opens the editor on the record that the path names, or on a new one. */
export function EditorRoute({ subject, editor: Editor }: RouteProps): ReactNode {
  const { id = '' } = useParams()
  const model = useWorkspace().registry.models.get(`automation/${subject}`)
  if (!model) return <NotOffered />
  if (id !== 'new')
    return <Stored key={id} subject={subject} editor={Editor} model={model} id={id} />
  return model.may('create') ? (
    <Editor edited={{ subject, model, allowed: ['update'] }} />
  ) : (
    <NotOffered />
  )
}

function Stored({
  subject,
  editor: Editor,
  model,
  id,
}: RouteProps & { model: Model; id: string }): ReactNode {
  const live = useRecord<Row>(useWorkspace().server.records(model.name) as never, id)
  const allowed = useAllowed(model, id, live.record !== undefined)
  // The answer to a save comes before the live record does.
  const [saved, setSaved] = useState<Row>()
  if (!live.record) {
    if (live.error) return <Failure error={live.error} />
    return live.loading ? <Loading /> : <NotOffered />
  }
  if (!allowed) return <Loading />
  const record = saved && saved.updatedAt > live.record.updatedAt ? saved : live.record
  return <Editor edited={{ subject, model, record, allowed, onSaved: setSaved }} />
}

interface EditorPageProps {
  edited: Edited
  draft: Draft
  /** All of the draft's, also those that are hidden now. */
  fields: readonly Field[]
  notice?: ReactNode
  actions?: ReactNode
  /** Beside the form. */
  aside: ReactNode
  children: ReactNode
}

export function EditorPage({ edited, draft, fields, ...props }: EditorPageProps): ReactNode {
  const { subject, model, record, allowed } = edited
  const { server, registry } = useWorkspace()
  const records = server.records(model.name)
  const [, navigate] = useLocation()
  const listPath = `/${subject}s`
  const mayEdit = allowed.includes('update')
  const staysOff = record && mustStayOff(subject, record, registry)
  const hasEdits = draft.changed.length > 0

  async function save(): Promise<void> {
    const values = valuesToSave(edited, draft, fields) as never
    if (record) {
      edited.onSaved?.(await records.update(record.id, values))
      draft.revert()
      reportSuccess('Saved')
    } else {
      const { id } = await records.create(values)
      reportSuccess(`Created the ${subject}`)
      navigate(`${listPath}/${id}`, { replace: true })
    }
  }

  const actions = record && (
    <>
      {props.actions}
      {allowed.includes('share') && (
        <DialogButton label="Sharing" icon={Share2} isWide>
          {() => <Sharing record={record} />}
        </DialogButton>
      )}
    </>
  )
  const clash = draft.clashing.length > 0 && (
    <Notice tone="warning">
      Saving replaces what someone has changed meanwhile:{' '}
      {draft.clashing.map(({ label }) => label).join(', ')}.
    </Notice>
  )
  const deleteButton = record && allowed.includes('delete') && (
    <DeleteButton model={model} id={record.id} onDeleted={() => navigate(listPath)} />
  )
  const submitLabel = record ? 'Save' : 'Create'
  return (
    <Page
      title={record ? model.titleOf(record) : `New ${subject}`}
      parents={[{ label: TITLES[subject], path: listPath }]}
      actions={actions}
    >
      {props.notice}
      <div className="editor">
        <DraftForm
          draft={draft}
          hasOwnLayout
          submitLabel={mayEdit ? submitLabel : ''}
          canSubmit={hasEdits || !record}
          notice={clash}
          otherButtons={deleteButton}
          onSubmit={save}
        >
          <fieldset className="editor-sections" disabled={!mayEdit}>
            <div className="stacked">
              <DraftInput draft={draft} name="name" />
              <DraftInput draft={draft} name="description" />
              <DraftInput draft={draft} name="enabled" adjust={{ isReadOnly: staysOff }} />
            </div>
            {props.children}
          </fieldset>
        </DraftForm>
        <div className="editor-sections editor-aside">
          {props.aside}
          {record && <LatestRuns subject={subject} id={record.id} />}
        </div>
      </div>
      {hasEdits && <LeaveGuard />}
    </Page>
  )
}

/** What has been changed. A field that another choice hides is emptied, as the server wants. */
function valuesToSave(
  { model, record }: Edited,
  draft: Draft,
  fields: readonly Field[],
): JsonObject {
  const entered = draft.values()
  const values: JsonObject = record ? draft.changes() : entered
  for (const { name, kind } of fields) {
    const isShown = draft.fields.some((shown) => shown.name === name)
    if (!isShown && record?.[name]) values[name] = kind === 'boolean' ? false : null
    // One that has just come into view may hold its default, which is no edit.
    if (isShown && record?.[name] === null && name in entered) values[name] = draft.peek(name)
  }
  return Object.fromEntries(Object.entries(values).filter(([name]) => model.field(name)))
}
