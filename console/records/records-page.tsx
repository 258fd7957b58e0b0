import { Button } from '@mantine/core'
import { FilterX, Plus } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import { NotOffered } from '../shell/not-offered'
import { Page, type PageLink } from '../ui/page'
import { Empty } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { NewRecordDrawer, RecordDrawer, type RecordOptions } from './record-drawer'
import { RecordList, ShowAll } from './record-list'
import { Toolbar } from './toolbar'
import { useView, type ViewDefaults } from './use-view'
import './records.css'

interface RecordsPageProps extends ViewDefaults, RecordOptions {
  model: string
  title: string
  /** Default: the model's. */
  description?: string
  parents?: PageLink[]
  /** Beside the button that creates a record. */
  actions?: ReactNode
  /** In the place of that button. `null` for none. */
  creation?: ReactNode
  /** What to do next while there are no records. */
  whenEmpty?: string
}

/** Any model's records. The pages of users, roles, jobs and the like are this, adjusted. */
export function RecordsPage(props: RecordsPageProps): ReactNode {
  const model = useWorkspace().registry.models.get(props.model)
  return model ? <Records {...props} model={model} /> : <NotOffered />
}

function Records(props: Omit<RecordsPageProps, 'model'> & { model: Model }): ReactNode {
  const { model, title, description = model.description, parents, actions, creation } = props
  const view = useView(model, props)
  const [parameters, change] = useUrlState()
  const openId = parameters.get('record')
  const close = (): void => change({ record: null, tab: null, new: null })

  const canCreate = creation === undefined && model.may('create')
  const newButton = canCreate && (
    <Button leftSection={<Plus />} onClick={() => change({ new: 'record' })}>
      New {model.noun}
    </Button>
  )
  const usualAdvice = canCreate
    ? `Choose “New ${model.noun}”, or write one from an app. It appears here at once.`
    : 'Those that you may read appear here as soon as they are made.'

  return (
    <Page
      title={title}
      description={description}
      parents={parents}
      isFull
      actions={
        <>
          {actions}
          {creation ?? newButton}
        </>
      }
    >
      <Toolbar model={model} view={view} />
      {view.filter ? (
        <RecordList
          model={model}
          view={view}
          cells={props.cells}
          canDelete={model.may('delete') && !props.isPermanent}
          whenEmpty={props.whenEmpty ?? usualAdvice}
          onOpen={({ id }) => change({ record: id })}
        />
      ) : (
        <Empty
          icon={FilterX}
          title="This link's filter is not valid"
          action={<ShowAll view={view} />}
        >
          It may have been cut short when it was copied.
        </Empty>
      )}
      {openId && <RecordDrawer {...props} key={openId} id={openId} onClose={close} />}
      {!openId && canCreate && parameters.has('new') && (
        <NewRecordDrawer {...props} onClose={close} />
      )}
    </Page>
  )
}
