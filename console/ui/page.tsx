import { Group, Stack, Title } from '@mantine/core'
import { useDocumentTitle } from '@mantine/hooks'
import { createContext, type ReactNode, use } from 'react'
import { Link, useLocation } from 'wouter'
import './page.css'

export interface PageLink {
  label: string
  path: string
}

/** The pages that share an entry in the navigation with the current one. */
export const SiblingPages = createContext<PageLink[]>([])

interface PageProps {
  title: string
  description?: ReactNode
  /** The way back. */
  parents?: PageLink[]
  actions?: ReactNode
  /** The content takes all the room, and scrolls by itself. */
  isFull?: boolean
  children: ReactNode
}

export function Page({
  title,
  description,
  parents = [],
  actions,
  isFull,
  children,
}: PageProps): ReactNode {
  useDocumentTitle(`${title} · Outstation`)
  return (
    <div className="page" data-full={isFull}>
      <header className="page-header">
        <div className="page-title">
          <Group gap={6}>
            {parents.map(({ label, path }) => (
              <Link key={path} href={path} className="page-parent">
                {label}
              </Link>
            ))}
            <h1>{title}</h1>
          </Group>
          {description && <div className="dimmed">{description}</div>}
        </div>
        <Group gap="xs">{actions}</Group>
      </header>
      <Tabs />
      {isFull ? children : <div className="page-body">{children}</div>}
    </div>
  )
}

function Tabs(): ReactNode {
  const siblings = use(SiblingPages)
  const [location] = useLocation()
  if (siblings.length < 2) return null
  const current = siblings.findLast(({ path }) => location.startsWith(path))
  return (
    <nav className="page-tabs" aria-label="Related pages">
      {siblings.map((sibling) => (
        <Link
          key={sibling.path}
          href={sibling.path}
          className="page-tab"
          aria-current={sibling === current && 'page'}
        >
          {sibling.label}
        </Link>
      ))}
    </nav>
  )
}

interface SectionProps {
  title: string
  description?: ReactNode
  actions?: ReactNode
  children?: ReactNode
}

export function Section({ title, description, actions, children }: SectionProps): ReactNode {
  return (
    <Stack component="section" gap="xs" miw={0}>
      <div className="section-header">
        <div className="page-title">
          <Title order={2} fz={15}>
            {title}
          </Title>
          {description && <div className="dimmed">{description}</div>}
        </div>
        {actions && <Group gap="xs">{actions}</Group>}
      </div>
      {children}
    </Stack>
  )
}
