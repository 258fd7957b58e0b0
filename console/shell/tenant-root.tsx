import { Button } from '@mantine/core'
import { QueryClient, QueryClientProvider, useQuery } from '@tanstack/react-query'
import { Building2 } from 'lucide-react'
import { type ReactNode, useMemo, useState } from 'react'
import { Router } from 'wouter'
import { signOut } from '../api/client'
import { WorkspaceContext } from '../api/context'
import { Registry } from '../api/registry'
import { Server } from '../api/server'
import { Titles } from '../api/titles'
import { hasCode } from '../ui/notify'
import { Empty, Failure, Loading } from '../ui/states'
import { baseOf } from './address'
import { Layout } from './layout'

const REGISTRY_MILLISECONDS = 60_000

// A failure is shown at once, and the browser's idea of being offline does not hold on a local network.
const QUERY_OPTIONS = {
  queries: { retry: false, networkMode: 'always' },
  mutations: { networkMode: 'always', gcTime: 0 },
} as const

/** All that is fetched belongs to one user in one tenant, and goes with this. */
export function TenantRoot({ tenant }: { tenant: string }): ReactNode {
  const [queries] = useState(() => new QueryClient({ defaultOptions: QUERY_OPTIONS }))
  return (
    <QueryClientProvider client={queries}>
      <Router base={baseOf(tenant)}>
        <WithRegistry tenant={tenant} />
      </Router>
    </QueryClientProvider>
  )
}

function WithRegistry({ tenant }: { tenant: string }): ReactNode {
  const [server] = useState(() => new Server(tenant))
  const [titles] = useState(() => new Titles(server))
  const {
    data: registry,
    error,
    refetch,
  } = useQuery({
    queryKey: ['registry'],
    queryFn: () => Registry.load(server),
    refetchInterval: REGISTRY_MILLISECONDS,
  })
  const workspace = useMemo(
    () => registry && { server, registry, titles },
    [server, registry, titles],
  )

  if (hasCode(error, 'forbidden') || hasCode(error, 'not_found'))
    return <NoMember tenant={tenant} />
  if (!workspace)
    return <main>{error ? <Failure error={error} retry={() => refetch()} /> : <Loading />}</main>
  return (
    <WorkspaceContext value={workspace}>
      <Layout />
    </WorkspaceContext>
  )
}

function NoMember({ tenant }: { tenant: string }): ReactNode {
  const ways = (
    <>
      <Button component="a" href="/console">
        Go to your own tenant
      </Button>
      <Button variant="default" onClick={signOut}>
        Sign in as someone else
      </Button>
    </>
  )
  return (
    <main>
      <Empty icon={Building2} title={`You are no member of ${tenant}`} action={ways}>
        Ask one of its administrators for an invitation.
      </Empty>
    </main>
  )
}
