import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useLiveRecords } from '../api/hooks'
import type { Row } from '../api/types'
import { DraftForm } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { reportSuccess } from '../ui/notify'
import { Page } from '../ui/page'
import { Live } from '../ui/states'

export function SignInPolicyPage(): ReactNode {
  const policies = useLiveRecords('core/signInPolicy', { limit: 1 })
  return (
    <Page
      title="Sign-in policy"
      description="How long sessions last in this tenant, and whether anyone may sign up."
    >
      <Stack maw={520}>
        <Live query={policies}>{([policy]) => <PolicyForm policy={policy} />}</Live>
      </Stack>
    </Page>
  )
}

function PolicyForm({ policy }: { policy: Row | undefined }): ReactNode {
  const { server, registry } = useWorkspace()
  const policies = server.records('core/signInPolicy')
  const draft = useDraft(
    registry.models.get('core/signInPolicy')?.settableFields('create') ?? [],
    policy,
  )
  const save = (): Promise<unknown> =>
    policy
      ? policies.update(policy.id, draft.changes() as never)
      : policies.create(draft.values() as never)
  return (
    <DraftForm
      draft={draft}
      submitLabel="Save"
      canSubmit={draft.changed.length > 0}
      onSubmit={save}
      onDone={() => reportSuccess('Saved')}
    />
  )
}
