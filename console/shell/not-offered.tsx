import { Button } from '@mantine/core'
import { Compass } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { Page } from '../ui/page'
import { Empty } from '../ui/states'

export function NotOffered(): ReactNode {
  const home = (
    <Button component={Link} href="/" variant="default">
      Go to the overview
    </Button>
  )
  return (
    <Page title="Not found">
      <Empty icon={Compass} title="There is no such page for you" action={home}>
        The link may be out of date, or lead to something that you may not use in this tenant.
      </Empty>
    </Page>
  )
}
