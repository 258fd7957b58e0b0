import type { Collection, Identity } from 'outstation/client'
import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from 'react'
import { useParams } from 'wouter'
import { useWorkspace } from '../api/context'
import { NotOffered } from '../shell/not-offered'
import { Page } from '../ui/page'
import { Failure } from '../ui/states'
import { importPage } from './import-page'

/** What a module's page gets. docs/console.md promises these names. */
interface PageContext {
  identity: Identity
  records(model: string): Collection
  call(action: string, input?: unknown): Promise<unknown>
  request(path: string, init?: RequestInit): Promise<Response>
  /** Aborted when the user leaves the page. */
  signal: AbortSignal
}

type DrawPage = (element: HTMLElement, context: PageContext) => unknown

/** A page from a module's `consolePages`. */
export function AddedPage(): ReactNode {
  const { module, name } = useParams()
  const [attempt, setAttempt] = useState(1)
  const page = useWorkspace()
    .registry.modules.find((version) => version.name === module && version.isDefault)
    ?.consolePages.find((added) => added.name === name)
  if (!page) return <NotOffered />
  return (
    <Page title={page.label}>
      <Drawn
        key={`${attempt} ${page.script}`}
        script={page.script}
        retry={() => setAttempt(attempt + 1)}
      />
    </Page>
  )
}

function Drawn({ script, retry }: { script: string; retry(): void }): ReactNode {
  const { server, registry } = useWorkspace()
  const element = useRef<HTMLDivElement>(null)
  const [error, setError] = useState<unknown>()

  const draw = useEffectEvent(async (address: string, signal: AbortSignal) => {
    const { default: drawPage } = await importPage<{ default: DrawPage }>(server, address)
    if (signal.aborted) return
    await drawPage(element.current as HTMLElement, {
      identity: registry.identity,
      records: (model) => server.records(model),
      call: (action, input) => server.call(action, input),
      request: (path, init) => server.request(path, init),
      signal,
    })
  })

  useEffect(() => {
    const visit = new AbortController()
    draw(script, visit.signal).catch(setError)
    return () => visit.abort()
  }, [script])

  return error ? <Failure error={error} retry={retry} /> : <div ref={element} />
}
