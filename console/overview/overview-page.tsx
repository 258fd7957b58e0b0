import { useQuery } from '@tanstack/react-query'
import { Table2 } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useCount } from '../api/hooks'
import type { JsonObject } from '../api/types'
import { filteredBy } from '../records/use-view'
import { formatNumber } from '../ui/format'
import { describeFailure, hasCode } from '../ui/notify'
import { Page, Section } from '../ui/page'
import { Notice } from '../ui/parts'
import { Empty } from '../ui/states'
import { AuditChart, TrafficCharts } from './charts'
import { FirstSteps } from './first-steps'

/** Each takes a count, which for millions of records is no small thing. */
const MOST_MODELS = 18
const RECOUNT_SECONDS = 60

export function OverviewPage(): ReactNode {
  const { registry } = useWorkspace()
  const { identity, rights, dataModels } = registry
  const seesTraffic = registry.mayRun('core/traffic')
  return (
    <Page title="Overview" description={`Of the tenant “${identity.tenant.name}”.`}>
      {rights.isOperator && <Health />}
      {rights.isAdministrator && <FirstSteps />}
      {rights.isAdministrator && <TenantFigures />}
      {seesTraffic && <TrafficCharts />}
      {!seesTraffic && registry.mayRead('core/audit') && <AuditChart />}
      {dataModels.length > 0 && (
        <Section
          title="Records"
          description={dataModels.length > MOST_MODELS && `Of the first ${MOST_MODELS} models.`}
        >
          <div className="columns figures">
            {dataModels.slice(0, MOST_MODELS).map(({ name }) => (
              <Count key={name} label={name} model={name} path={`/data/${name}`} />
            ))}
          </div>
        </Section>
      )}
      {dataModels.length === 0 && !rights.isAdministrator && (
        <Empty icon={Table2} title="Nothing has been opened to you yet">
          Ask an administrator of this tenant for a role, or to share records with you.
        </Empty>
      )}
    </Page>
  )
}

function Health(): ReactNode {
  const { server } = useWorkspace()
  const { data, error } = useQuery({
    queryKey: ['health'],
    queryFn: () => server.get<{ checks: Record<string, string> }>('/api/health'),
    refetchInterval: 15_000,
  })
  // The shell says so when the server cannot be reached at all.
  if (error && !hasCode(error, 'offline'))
    return <Notice tone="bad">{describeFailure(error)}</Notice>
  const failing = Object.keys(data?.checks ?? {}).filter((name) => data?.checks[name] !== 'ok')
  return (
    failing.length > 0 && (
      <Notice tone="warning">
        These health checks fail: {failing.join(', ')}. The server's log says why.
      </Notice>
    )
  )
}

function TenantFigures(): ReactNode {
  const clients = useAnswer<{ connected: number }>('core/listClients', {}, { everySeconds: 15 })
  const jobs = (label: string, where: JsonObject): ReactNode => (
    <Count
      label={label}
      model="core/job"
      where={where}
      path={`/jobs${filteredBy(where)}`}
      isBad={where.state === 'failed'}
    />
  )
  return (
    <div className="columns filled figures">
      <Count label="Users" model="core/user" path="/users" />
      <Figure label="Clients connected" value={clients.data?.connected} path="/clients" />
      {jobs('Jobs to do', { state: { $ne: 'failed' } })}
      {jobs('Jobs failed', { state: 'failed' })}
    </div>
  )
}

interface FigureProps {
  label: string
  path: string
  /** Anything above zero calls for attention. */
  isBad?: boolean
}

function Count({
  model,
  where,
  ...figure
}: FigureProps & { model: string; where?: JsonObject }): ReactNode {
  return (
    <Figure {...figure} value={useCount(model, where, { everySeconds: RECOUNT_SECONDS }).data} />
  )
}

function Figure({
  label,
  value,
  path,
  isBad,
}: FigureProps & { value: number | undefined }): ReactNode {
  return (
    <Link href={path} className="card" data-tone={isBad && value ? 'bad' : undefined}>
      <div className="figure-label clipped">{label}</div>
      <div className="figure">{value === undefined ? '–' : formatNumber(value)}</div>
    </Link>
  )
}
