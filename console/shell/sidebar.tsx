import { Select } from '@mantine/core'
import { useHotkeys } from '@mantine/hooks'
import { ChevronDown, type LucideIcon, PanelsTopLeft, Search, Table2 } from 'lucide-react'
import { type ReactNode, useEffect, useRef, useState } from 'react'
import { Link, useLocation } from 'wouter'
import { useWorkspace } from '../api/context'
import type { Registry } from '../api/registry'
import type { PageLink } from '../ui/page'
import { AccountMenu, TenantMenu } from './menus'
import { OVERVIEW, offeredEntries } from './places'

interface Line {
  section: string
  label: string
  icon: LucideIcon
  places: PageLink[]
}

export function Sidebar(): ReactNode {
  const { registry } = useWorkspace()
  const [path] = useLocation()
  const lines = [OVERVIEW, ...moduleLines(registry), ...offeredEntries(registry)]
  const sections = [...new Set(lines.map(({ section }) => section))]
  const isCurrent = ({ places }: Line): boolean =>
    places.some((place) => `${path}/`.startsWith(`${place.path}/`))

  const list = useRef<HTMLElement>(null)
  const current = lines.find(isCurrent)?.label
  useEffect(() => {
    if (current)
      list.current?.querySelector('[aria-current=page]')?.scrollIntoView({ block: 'nearest' })
  }, [current])

  function link(line: Line): ReactNode {
    const { path: target = '/' } = line.places[0] ?? {}
    return (
      <Link
        key={target}
        href={target}
        className="sidebar-link"
        aria-current={isCurrent(line) && 'page'}
      >
        <line.icon />
        <span className="clipped">{line.label}</span>
      </Link>
    )
  }

  return (
    <aside className="sidebar">
      <TenantMenu />
      <GoTo lines={lines} />
      <nav ref={list} aria-label="Main">
        {sections.map((section) => {
          const links = lines.filter((line) => line.section === section).map(link)
          return section ? (
            <details key={section} open>
              <summary className="sidebar-section">
                <span className="clipped">{section}</span>
                <ChevronDown />
              </summary>
              {links}
            </details>
          ) : (
            links
          )
        })}
      </nav>
      <AccountMenu />
    </aside>
  )
}

/** Each module's models, and the pages that it adds. */
function moduleLines({ dataModels, modules }: Registry): Line[] {
  const line = (module: string, label: string, icon: LucideIcon, path: string): Line => {
    return { section: module, label, icon, places: [{ label, path }] }
  }
  const models = dataModels.map(({ module, label, name }) =>
    line(module, label, Table2, `/data/${name}`),
  )
  const pages = modules
    .filter(({ isDefault }) => isDefault)
    .flatMap((module) =>
      module.consolePages.map(({ name, label }) =>
        line(module.name, label, PanelsTopLeft, `/pages/${module.name}/${name}`),
      ),
    )
  return [...models, ...pages]
}

function GoTo({ lines }: { lines: Line[] }): ReactNode {
  const [, navigate] = useLocation()
  const [search, setSearch] = useState('')
  const input = useRef<HTMLInputElement>(null)
  useHotkeys([['mod+K', () => input.current?.focus()]], [])
  const destinations = lines.flatMap(({ section, places }) =>
    places.map(({ label, path }) => ({
      value: path,
      label: section ? `${label} · ${section}` : label,
    })),
  )
  function go(path: string): void {
    navigate(path)
    document.querySelector('main')?.focus()
    setSearch('')
  }
  return (
    <Select
      ref={input}
      size="xs"
      mx={10}
      aria-label="Go to"
      placeholder="Go to…"
      leftSection={<Search />}
      rightSection={<kbd className="sidebar-shortcut">Ctrl K</kbd>}
      rightSectionWidth={48}
      rightSectionPointerEvents="none"
      comboboxProps={{ width: 260, position: 'bottom-start', shadow: 'md' }}
      searchable
      selectFirstOptionOnChange
      nothingFoundMessage="No such page"
      data={destinations}
      value={null}
      searchValue={search}
      onSearchChange={setSearch}
      onOptionSubmit={go}
    />
  )
}
