import { Button } from '@mantine/core'
import { Plus } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { Sharing } from '../access/sharing'
import { RecordsPage } from '../records/records-page'

export function ExecutionsPage(): ReactNode {
  const creation = (
    <Button component={Link} href="/actions" leftSection={<Plus />}>
      Choose an action
    </Button>
  )
  return (
    <RecordsPage
      model="core/execution"
      title="Saved executions"
      description="Calls that run again with the rights that their creator has then. Open one to run it."
      columns={['name', 'operation', 'input', 'createdBy', 'updatedAt']}
      creation={creation}
      tabs={{ Sharing: (record) => <Sharing record={record} /> }}
      whenEmpty="Fill in the form of an action, and save it as an execution."
    />
  )
}
