import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import type { JsonObject } from '../api/types'
import { Page } from '../ui/page'
import { Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { DIRECTORY } from './paths'
import { WithProviders } from './providers'

interface TrialProps<Result> {
  title: string
  description: string
  action: string
  input?: JsonObject
  /** Beside the button that runs it again. */
  buttons?(provider: string): ReactNode
  children(result: Result): ReactNode
}

/** Asks something of the link's provider when it is opened, and changes nothing. */
export function TrialPage<Result>(props: TrialProps<Result>): ReactNode {
  const [parameters] = useUrlState()
  return (
    <WithProviders>
      {([first]) => <Trial {...props} provider={parameters.get('provider') ?? first.key} />}
    </WithProviders>
  )
}

function Trial<Result>(props: TrialProps<Result> & { provider: string }): ReactNode {
  const { title, description, action, input, provider, buttons, children } = props
  // Each time may read a whole directory, or count as a wrong password against its account.
  const query = useAnswer<Result>(action, { ...input, provider }, { isCostly: true })
  const actions = (
    <>
      <Button variant="default" loading={query.isFetching} onClick={() => query.refetch()}>
        Run again
      </Button>
      {buttons?.(provider)}
    </>
  )
  return (
    <Page
      title={`${title} of ${provider}`}
      description={description}
      parents={[DIRECTORY]}
      actions={actions}
    >
      <Loaded query={query}>{children}</Loaded>
    </Page>
  )
}
