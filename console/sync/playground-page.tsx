import { Button } from '@mantine/core'
import { useWindowEvent } from '@mantine/hooks'
import { RotateCcw, Server } from 'lucide-react'
import { type ReactNode, useEffect, useState } from 'react'
import { useWorkspace } from '../api/context'
import { useChange, useLiveRecords } from '../api/hooks'
import { Page } from '../ui/page'
import { Failure, Live, Loading } from '../ui/states'
import { NOTES } from './device'
import { DeviceColumn } from './device-column'
import { LogLines, Panel, StoredNotes } from './panels'
import { Playground } from './playground'
import './playground.css'

const EXPERIMENTS = {
  'A conflict':
    'Take both devices offline, and give the note another text on each. Then bring them back, one after the other.',
  'A merge':
    'Offline, change the text on one and the colour on the other, and vote on both. Nothing clashes, and every vote counts.',
  'A rejection':
    'A note can have five votes. Offline, vote three times on each device. The server refuses the sixth.',
}

export function PlaygroundPage(): ReactNode {
  const [round, setRound] = useState(0)
  const { playground, error } = usePlayground(round)
  // A page that the browser brings back from its cache has had its clients closed.
  useWindowEvent('pageshow', ({ persisted }) => persisted && setRound(round + 1))
  const restart = useChange(async () => {
    await playground?.clear()
    setRound(round + 1)
  })
  const button = (
    <Button
      variant="default"
      leftSection={<RotateCcw />}
      loading={restart.isPending}
      onClick={() => restart.mutate()}
    >
      Start again
    </Button>
  )
  return (
    <Page
      title="Playground"
      description="Two real clients in this page, syncing notes that nothing else uses."
      actions={button}
    >
      <div className="columns filled experiments">
        {Object.entries(EXPERIMENTS).map(([title, text]) => (
          <div key={title}>
            <strong>{title}.</strong> <span className="dimmed">{text}</span>
          </div>
        ))}
      </div>
      {error !== undefined && <Failure error={error} />}
      {!playground && error === undefined && <Loading />}
      {playground && (
        <div className="playground">
          <DeviceColumn device={playground.devices[0]} />
          <ServerColumn playground={playground} />
          <DeviceColumn device={playground.devices[1]} />
        </div>
      )}
    </Page>
  )
}

/** A new one for each `round`. */
function usePlayground(round: number): { playground?: Playground; error?: unknown } {
  const { server, registry } = useWorkspace()
  const user = registry.identity.user.id
  const [state, setState] = useState<{ round: number; playground?: Playground; error?: unknown }>()

  useEffect(() => {
    const opening = Playground.open(server, user)
    opening.then(
      (playground) => setState({ round, playground }),
      (error) => setState({ round, error }),
    )
    const close = (): void =>
      void opening.then(
        (playground) => playground.close(),
        () => {},
      )
    addEventListener('pagehide', close)
    return () => {
      removeEventListener('pagehide', close)
      close()
    }
  }, [server, user, round])

  return state?.round === round ? state : {}
}

function ServerColumn({ playground }: { playground: Playground }): ReactNode {
  const notes = useLiveRecords(NOTES, { where: playground.where, sort: ['id'] })
  return (
    <section className="playground-column" aria-label="Server">
      <header>
        <Server />
        <h2>Server</h2>
      </header>
      <Panel title="Records" hint="the single truth">
        <Live query={notes}>{(rows) => <StoredNotes notes={rows} />}</Live>
      </Panel>
      <Panel title="Requests" hint="live changes come by WebSocket">
        <LogLines log={playground.requests} label="Requests to the server" />
      </Panel>
    </section>
  )
}
