import { Trash2 } from 'lucide-react'
import { OutstationError } from 'outstation/client'
import { type ReactNode, useEffect, useRef, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Server } from '../api/server'
import type { Items, JsonObject } from '../api/types'
import { Form } from '../forms/form'
import { DialogButton } from '../ui/dialog-button'
import { plural } from '../ui/format'
import { reportSuccess } from '../ui/notify'
import type { Selection } from './selection'

/** As many as a batch may have. */
const STEP = 1000

interface BulkDeleteProps {
  model: string
  where: JsonObject
  selection: Selection
  /** `undefined` until the records have been counted. */
  count: number | undefined
  onDone(): void
}

export function BulkDeleteButton(props: BulkDeleteProps): ReactNode {
  return (
    <DialogButton
      label="Delete selected"
      title="Delete the selected records?"
      icon={Trash2}
      look="danger"
      isDisabled={!props.count}
    >
      {(close) => <Confirmation {...props} close={close} />}
    </DialogButton>
  )
}

function Confirmation(props: BulkDeleteProps & { close(): void }): ReactNode {
  const { model, where, selection, onDone, close } = props
  const { server } = useWorkspace()
  // What the user agrees to must not change beneath the button.
  const [count] = useState(props.count ?? 0)
  const [deleted, setDeleted] = useState(0)
  const isClosed = useRef(false)
  useEffect(() => {
    return () => {
      isClosed.current = true
    }
  }, [])

  async function deleteAll(): Promise<void> {
    let done = deleted
    for await (const ids of stepsOf(server, model, where, selection)) {
      if (isClosed.current) break
      done += await deleteTogether(server, model, ids.slice(0, count - done))
      setDeleted(done)
      if (done === count) break
    }
    reportSuccess(`Deleted ${plural(done, 'record')}`)
  }

  const intro =
    deleted > 0
      ? `${plural(deleted, 'record')} deleted so far. Cancel leaves the rest.`
      : 'They are deleted for everyone, with whatever is set to go with them. This cannot be undone.'
  return (
    <Form
      fields={[]}
      intro={intro}
      submitLabel={`Delete ${plural(count, 'record')}`}
      isDangerous
      onSubmit={deleteAll}
      onDone={onDone}
      onCancel={close}
    />
  )
}

/** From the latest back, so that records which are made meanwhile are never reached. */
async function* stepsOf(
  server: Server,
  model: string,
  where: JsonObject,
  selection: Selection,
): AsyncGenerator<string[]> {
  if (!selection.isAll) {
    const ids = [...selection.ids]
    while (ids.length > 0) yield ids.splice(0, STEP)
    return
  }
  const query = { where: JSON.stringify(where), sort: '-id', fields: 'id', limit: String(STEP) }
  let after: string | null = null
  do {
    const page: Items<{ id: string }> & { next: string | null } = await server.get(
      `/api/data/${model}`,
      after ? { ...query, after } : query,
    )
    yield page.items.map(({ id }) => id).filter((id) => selection.has(id))
    after = page.next
  } while (after)
}

/** All or nothing, apart from those that are gone already. Gives the number deleted. */
async function deleteTogether(server: Server, model: string, ids: string[]): Promise<number> {
  if (ids.length === 0) return 0
  try {
    await server.post('/api/batch', { writes: ids.map((id) => ({ op: 'delete', model, id })) })
    return ids.length
  } catch (error) {
    const gone = error instanceof OutstationError && error.code === 'not_found' && error.index
    if (typeof gone !== 'number') throw error
    return deleteTogether(server, model, ids.toSpliced(gone, 1))
  }
}
