import { Button, Center, Group, Loader, Text } from '@mantine/core'
import type { UseQueryResult } from '@tanstack/react-query'
import { CircleAlert, type LucideIcon } from 'lucide-react'
import type { QueryResult } from 'outstation/client/react'
import type { ReactNode } from 'react'
import { describeFailure } from './notify'

interface EmptyProps {
  icon: LucideIcon
  title: string
  /** What to do next. */
  children?: ReactNode
  action?: ReactNode
}

export function Empty({ icon: Icon, title, children, action }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      <Icon />
      <Text fw={600}>{title}</Text>
      <div className="dimmed">{children}</div>
      {action && (
        <Group mt="xs" gap="xs" justify="center">
          {action}
        </Group>
      )}
    </div>
  )
}

export function Failure({ error, retry }: { error: unknown; retry?(): void }): ReactNode {
  const action = retry && (
    <Button variant="default" onClick={retry}>
      Try again
    </Button>
  )
  return (
    <div role="alert">
      <Empty icon={CircleAlert} title="This could not be loaded" action={action}>
        {describeFailure(error)}
      </Empty>
    </div>
  )
}

export function Loading(): ReactNode {
  return (
    <Center p="xl" role="status" aria-label="Loading">
      <Loader size="sm" />
    </Center>
  )
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>
  children(data: Data): ReactNode
}

/** What has been read stays through an outage, which the shell announces. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  const { data, error, refetch } = query
  const isOutage = (error as { status?: number } | null)?.status === 503
  if (error && (data === undefined || !isOutage))
    return <Failure error={error} retry={() => refetch()} />
  return data === undefined ? <Loading /> : children(data)
}

interface LiveProps<Shape> {
  query: QueryResult<Shape>
  children(rows: readonly Shape[]): ReactNode
}

export function Live<Shape>({
  query: { rows, loading, error },
  children,
}: LiveProps<Shape>): ReactNode {
  if (rows.length > 0) return children(rows)
  if (error) return <Failure error={error} />
  return loading ? <Loading /> : children(rows)
}
