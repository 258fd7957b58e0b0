import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { ListTable } from '../ui/list-table'
import { Notice, Tag } from '../ui/parts'
import { TrialPage } from './trial-page'
import type { ConnectionTest } from './types'

export function ConnectionTestPage(): ReactNode {
  return (
    <TrialPage<ConnectionTest>
      title="Test"
      description="Tries each server by itself, and then each search."
      action="ldap/testConnection"
    >
      {(test) => <Checks {...test} />}
    </TrialPage>
  )
}

function Checks({ ok, checks, warnings }: ConnectionTest): ReactNode {
  return (
    <Stack gap="sm">
      {ok ? (
        <Notice tone="good">Every check has passed.</Notice>
      ) : (
        <Notice tone="bad">
          Not every check has passed. Check the directory, or correct ldap: in outstation.yaml and
          restart the server.
        </Notice>
      )}
      {warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
      <ListTable
        label="Checks"
        items={checks}
        keyOf={(_check, index) => String(index)}
        columns={{
          Check: ({ name }) => name,
          Outcome: (check) =>
            check.ok ? <Tag tone="good">Passed</Tag> : <Tag tone="bad">Failed</Tag>,
          Detail: ({ detail }) => detail,
        }}
      />
    </Stack>
  )
}
