import { Button, Group, NativeSelect, Switch, TextInput } from '@mantine/core'
import { Plus, Smartphone, ThumbsUp, Trash2 } from 'lucide-react'
import { useQuery, useRejections, useSyncStatus } from 'outstation/client/react'
import { type ReactNode, useState } from 'react'
import type { Row } from '../api/types'
import { describeFailure } from '../ui/notify'
import { Dimmed, IconButton, Notice } from '../ui/parts'
import { type Device, describeMutation, type Question } from './device'
import { useObserved } from './log'
import { LogLines, Panel, StoredNotes } from './panels'

const COLOURS = ['yellow', 'green', 'blue']

export function DeviceColumn({ device }: { device: Device }): ReactNode {
  const { isOnline, queue, confirmed, question } = useObserved(device)
  const { rows, pending } = useQuery(device.notes, { sort: ['id'] })
  const { lastError } = useSyncStatus(device.app)
  const add = (): void => device.write((notes) => notes.create({ text: 'A new note' } as never))

  return (
    <section
      className="playground-column"
      aria-label={device.name}
      data-offline={!isOnline || undefined}
    >
      <header>
        <Smartphone />
        <h2>{device.name}</h2>
        <Switch
          size="xs"
          label="Offline"
          color="yellow.8"
          checked={!isOnline}
          onChange={() => device.setOnline(!isOnline)}
        />
      </header>
      <Panel title="View" hint="what its app shows">
        {lastError && isOnline && <Notice tone="bad">{describeFailure(lastError)}</Notice>}
        {question && <ConflictNotice {...question} />}
        <Rejections device={device} />
        {rows.map((note) => (
          <NoteEditor
            key={note.id}
            device={device}
            note={note as Row}
            isPending={pending.has(note.id)}
          />
        ))}
        <Button variant="default" w="fit-content" leftSection={<Plus />} onClick={add}>
          Add a note
        </Button>
      </Panel>
      <Panel title="Queue" hint="not yet confirmed">
        {queue.length === 0 && <Dimmed>Empty.</Dimmed>}
        <ul className="panel-list">
          {queue.map(({ number, mutation }) => (
            <li key={number} className="mono">
              {number}. {describeMutation(mutation)}
            </li>
          ))}
        </ul>
      </Panel>
      <Panel title="Confirmed store" hint="as the server last said">
        <StoredNotes notes={confirmed} />
      </Panel>
      <Panel title="Log" hint="latest first">
        <LogLines log={device.log} label={`Log of ${device.name}`} />
      </Panel>
    </section>
  )
}

function NoteEditor({
  device,
  note,
  isPending,
}: {
  device: Device
  note: Row
  isPending: boolean
}): ReactNode {
  // `base` is the note as it was when typing began, so that a change meanwhile clashes.
  const [typing, setTyping] = useState<{ text: string; base: Row }>()
  const update = (changes: object, base?: Row): void =>
    device.write((notes) => notes.update(note.id, changes as never, { base }))

  function finishTyping(): void {
    if (typing && typing.text !== typing.base.text) update({ text: typing.text }, typing.base)
    setTyping(undefined)
  }

  return (
    <div
      className="note note-editor"
      data-colour={note.colour}
      data-pending={isPending || undefined}
    >
      <TextInput
        size="xs"
        aria-label="Text"
        value={typing?.text ?? String(note.text)}
        onChange={(event) =>
          setTyping({ text: event.currentTarget.value, base: typing?.base ?? note })
        }
        onKeyDown={(event) => event.key === 'Enter' && finishTyping()}
        onBlur={finishTyping}
      />
      <Group gap={6} wrap="nowrap">
        <NativeSelect
          size="xs"
          aria-label="Colour"
          data={COLOURS}
          value={String(note.colour)}
          onChange={(event) => update({ colour: event.currentTarget.value })}
        />
        <Button
          variant="default"
          mr="auto"
          leftSection={<ThumbsUp />}
          aria-label={`Vote, now ${note.votes}`}
          onClick={() => update({ $inc: { votes: 1 } })}
        >
          {String(note.votes)}
        </Button>
        <IconButton
          label="Delete the note"
          icon={Trash2}
          onClick={() => device.write((notes) => notes.delete(note.id))}
        />
      </Group>
    </div>
  )
}

function ConflictNotice({ conflict: { paths, mine, theirs }, answer }: Question): ReactNode {
  return (
    <Notice tone="warning">
      <strong>Conflict.</strong>
      {paths.map((path) => (
        <div key={path}>
          This device set {path} to “{String(mine[path])}”, but the server has “
          {String(theirs[path])}” by now.
        </div>
      ))}
      <Group gap={6} mt={6}>
        <Button onClick={() => answer(true)}>Keep mine</Button>
        <Button variant="default" onClick={() => answer(false)}>
          Take theirs
        </Button>
      </Group>
    </Notice>
  )
}

function Rejections({ device }: { device: Device }): ReactNode {
  return useRejections(device.app).map(({ id, error }) => (
    <Notice key={id} tone="bad">
      <div>The server refused a write: {error.detail}</div>
      <Button mt={6} variant="default" onClick={() => device.write(() => device.app.dismiss(id))}>
        Dismiss
      </Button>
    </Notice>
  ))
}
