import { Group, Tabs } from '@mantine/core'
import { FileQuestion } from 'lucide-react'
import { useRecord } from 'outstation/client/react'
import { type ReactNode, useState } from 'react'
import { Sharing } from '../access/sharing'
import { useWorkspace } from '../api/context'
import { useAllowed } from '../api/hooks'
import type { Model } from '../api/model'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import type { Draft } from '../forms/use-draft'
import { RecordActions } from '../operations/record-actions'
import { useTranslationsTab } from '../translations/record-tab'
import { formatJson } from '../ui/format'
import { Code } from '../ui/parts'
import { SidePanel } from '../ui/side-panel'
import { Empty, Failure, Loading } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { NewRecordForm, RecordForm } from './record-form'
import { formFields } from './record-shape'
import type { Cells } from './value'

/** How a page wants its records shown. */
export interface RecordOptions {
  cells?: Cells
  titleOf?(record: Row): string
  adjustForm?(fields: Field[], verb: 'create' | 'update'): Field[]
  /** Above the fields. */
  intro?(record: Row): ReactNode
  /** Beside those of the model's actions. */
  buttons?(record: Row): ReactNode
  /** Actions that `buttons` stands in for, and that get no generated button. */
  ownActions?: string[]
  /** Beside "Save", for what uses the values as they are typed. */
  formButtons?(record: Row, draft: Draft): ReactNode
  /** By title. */
  tabs?: Record<string, (record: Row) => ReactNode>
  /** Adds a tab for those who may share the record. */
  isShareable?: boolean
  /** Offers no way to delete. */
  isPermanent?: boolean
}

interface DrawerProps extends RecordOptions {
  model: Model
  onClose(): void
}

export function NewRecordDrawer({ model, adjustForm, onClose }: DrawerProps): ReactNode {
  const fields = formFields(model, 'create')
  return (
    <SidePanel title={`New ${model.noun}`} onClose={onClose}>
      <NewRecordForm
        model={model}
        fields={adjustForm?.(fields, 'create') ?? fields}
        onWritten={onClose}
      />
    </SidePanel>
  )
}

export function RecordDrawer({ id, ...props }: DrawerProps & { id: string }): ReactNode {
  const { server, registry } = useWorkspace()
  const live = useRecord<Row>(server.records(props.model.name) as never, id)
  // A record that goes stays on the screen, with whatever has been typed into it.
  const [record, setRecord] = useState(live.record)
  if (live.record && live.record !== record) setRecord(live.record)
  const isGone = !live.record && !live.loading

  // It may be of a model that extends the page's.
  const model = registry.models.get(record?._model ?? '') ?? props.model
  const allowed = useAllowed(model, id, live.record !== undefined)

  function content(): ReactNode {
    if (record && allowed)
      return <Contents {...props} model={model} record={record} allowed={allowed} isGone={isGone} />
    if (live.error) return <Failure error={live.error} />
    if (!isGone) return <Loading />
    return (
      <Empty icon={FileQuestion} title="There is no such record for you">
        It may have been deleted, or not be shared with you.
      </Empty>
    )
  }
  const title = record && (props.titleOf?.(record) ?? model.titleOf(record))
  return (
    <SidePanel title={title ?? model.label} onClose={props.onClose}>
      {content()}
    </SidePanel>
  )
}

interface ContentsProps extends DrawerProps {
  record: Row
  allowed: string[]
  isGone: boolean
}

function Contents(props: ContentsProps): ReactNode {
  const { model, record, allowed, isGone, adjustForm } = props
  const [parameters, change] = useUrlState()
  const editable = allowed.includes('update') ? formFields(model, 'update') : []
  const isShareable = props.isShareable && allowed.includes('share')
  const translationsTab = useTranslationsTab(model, editable)
  const others: Record<string, (record: Row) => ReactNode> = {
    ...(!isGone && { ...props.tabs, ...translationsTab }),
    ...(!isGone && isShareable && { Sharing: () => <Sharing record={record} /> }),
    JSON: () => <Code label="the record" text={formatJson(record)} />,
  }
  const titles = ['Fields', ...Object.keys(others)]
  const tab = titles.find((title) => title === parameters.get('tab')) ?? 'Fields'

  return (
    <>
      {!isGone && (
        <Group gap="xs" className="record-buttons">
          {props.buttons?.(record)}
          <RecordActions
            model={model}
            record={record}
            allowed={allowed.filter((name) => !props.ownActions?.includes(name))}
          />
        </Group>
      )}
      <Tabs value={tab} onChange={(title) => change({ tab: title }, { replace: true })}>
        <Tabs.List mb="md">
          {titles.map((title) => (
            <Tabs.Tab key={title} value={title}>
              {title}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        <Tabs.Panel value="Fields" keepMounted>
          <RecordForm
            model={model}
            fields={adjustForm?.(editable, 'update') ?? editable}
            record={record}
            isGone={isGone}
            canDelete={allowed.includes('delete') && !props.isPermanent}
            cells={props.cells}
            intro={props.intro?.(record)}
            buttons={props.formButtons}
            onWritten={props.onClose}
          />
        </Tabs.Panel>
        {tab !== 'Fields' && <Tabs.Panel value={tab}>{others[tab]?.(record)}</Tabs.Panel>}
      </Tabs>
    </>
  )
}
