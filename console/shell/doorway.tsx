import { Stack, Title } from '@mantine/core'
import { useDocumentTitle } from '@mantine/hooks'
import type { ReactNode } from 'react'
import logo from './logo.svg'
import './shell.css'

/** The frame of the pages that come before the console itself. */
export function Doorway({ title, children }: { title: string; children: ReactNode }): ReactNode {
  useDocumentTitle(title)
  return (
    <main className="doorway">
      <Stack className="card" gap="sm">
        <img src={logo} alt="" width={36} height={36} />
        <Title order={1} fz={20}>
          {title}
        </Title>
        {children}
      </Stack>
    </main>
  )
}
