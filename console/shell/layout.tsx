import { Burger, Drawer } from '@mantine/core'
import { useMediaQuery } from '@mantine/hooks'
import { useQueryClient } from '@tanstack/react-query'
import { CloudOff } from 'lucide-react'
import { useSyncStatus } from 'outstation/client/react'
import { Component, type ReactNode, useEffect, useRef, useState } from 'react'
import { Route, Switch, useLocation } from 'wouter'
import { app } from '../api/client'
import { useWorkspace } from '../api/context'
import { SiblingPages } from '../ui/page'
import { Failure } from '../ui/states'
import logo from './logo.svg'
import { NotOffered } from './not-offered'
import { DETAILS, OVERVIEW, offeredEntries } from './places'
import { Sidebar } from './sidebar'
import './shell.css'

export function Layout(): ReactNode {
  const isNarrow = useMediaQuery('(max-width: 860px)', false, { getInitialValueInEffect: false })
  const [path] = useLocation()
  const main = useRef<HTMLElement>(null)
  return (
    <div className="layout">
      <button type="button" className="skip-link" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      {isNarrow ? <TopBar key={path} /> : <Sidebar />}
      <main ref={main} tabIndex={-1}>
        <OutageBanner />
        <PageBoundary key={path}>
          <Pages />
        </PageBoundary>
      </main>
    </div>
  )
}

function Pages(): ReactNode {
  const { registry } = useWorkspace()
  const details = DETAILS.filter(({ isOffered }) => isOffered(registry)).map((place) => [place])
  const groups = [OVERVIEW, ...offeredEntries(registry)].map(({ places }) => places)
  return (
    <Switch>
      {[...groups, ...details].flatMap((siblings) =>
        siblings.map(({ path, page: Content }) => (
          <Route key={path} path={path}>
            <SiblingPages value={siblings}>
              <Content />
            </SiblingPages>
          </Route>
        )),
      )}
      <Route component={NotOffered} />
    </Switch>
  )
}

function TopBar(): ReactNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <header className="top-bar">
      <Burger size="sm" aria-label="Menu" opened={isOpen} onClick={() => setOpen(true)} />
      <img src={logo} alt="Outstation" width={24} height={24} />
      <strong className="clipped">{useWorkspace().server.tenant}</strong>
      <Drawer
        opened={isOpen}
        size={280}
        padding={0}
        withCloseButton={false}
        classNames={{ body: 'sidebar-drawer' }}
        attributes={{ content: { 'aria-label': 'Menu' } }}
        onClose={() => setOpen(false)}
      >
        <Sidebar />
      </Drawer>
    </header>
  )
}

function OutageBanner(): ReactNode {
  const queries = useQueryClient()
  const isDown = useSyncStatus(app).lastError?.status === 503
  useEffect(() => {
    return isDown ? () => void queries.invalidateQueries() : undefined
  }, [isDown, queries])
  if (!isDown) return null
  return (
    <div className="outage" data-tone="warning" role="status">
      <CloudOff /> The server cannot be reached. What you see may be out of date.
    </div>
  )
}

/** A page that breaks leaves the navigation working. */
class PageBoundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {}

  static getDerivedStateFromError(error: unknown): { error: unknown } {
    return { error }
  }

  override render(): ReactNode {
    const { error } = this.state
    return error ? <Failure error={error} retry={() => location.reload()} /> : this.props.children
  }
}
