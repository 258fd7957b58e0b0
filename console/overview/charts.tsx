import { useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Items } from '../api/types'
import { Section } from '../ui/page'
import { Loaded } from '../ui/states'
import { BarChart, type Series, sum } from './bar-chart'

const MINUTES = 60
const DAYS = 30
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' })
const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' })

type Count = 'requests' | 'refused' | 'failed' | 'clients' | 'jobsSucceeded' | 'jobsFailed'
type Minute = Record<Count, number> & { at: string }

export function TrafficCharts(): ReactNode {
  const traffic = useAnswer<{ minutes: Minute[] }>('core/traffic', {}, { everySeconds: 5 })
  return (
    <Section
      title="This node"
      description="All tenants, by the minute: the last hour, or since it started."
    >
      <Loaded query={traffic}>{({ minutes }) => <Charts minutes={minutes} />}</Loaded>
    </Section>
  )
}

function Charts({ minutes }: { minutes: Minute[] }): ReactNode {
  const ago = Array.from({ length: MINUTES }, (_, index) => MINUTES - 1 - index)
  const latest = minutes.at(-1) as Minute
  const spans = ago.map((back) => CLOCK.format(Date.parse(latest.at) - back * 60_000))
  const series = (count: Count, label: string, tone: Series['tone']): Series => {
    return { label, tone, values: ago.map((back) => minutes.at(-1 - back)?.[count] ?? 0) }
  }
  const total = (count: Count): number => sum(minutes.map((minute) => minute[count]))
  return (
    <div className="columns filled charts">
      <BarChart
        title="Requests"
        figure={total('requests')}
        caption="answered"
        spans={spans}
        series={[series('requests', 'requests', 'good')]}
      />
      <BarChart
        title="Errors"
        figure={total('failed')}
        caption={`failed, and ${total('refused')} refused`}
        spans={spans}
        series={[series('failed', '5xx', 'bad'), series('refused', '4xx', 'warning')]}
      />
      <BarChart
        title="Connected clients"
        figure={latest.clients}
        caption="now"
        spans={spans}
        series={[series('clients', 'clients', 'good')]}
      />
      <BarChart
        title="Job attempts"
        figure={total('jobsSucceeded') + total('jobsFailed')}
        caption={`of which ${total('jobsFailed')} failed`}
        spans={spans}
        series={[
          series('jobsSucceeded', 'succeeded', 'good'),
          series('jobsFailed', 'failed', 'bad'),
        ]}
      />
    </div>
  )
}

interface DayOfOutcome {
  group: { 'createdAt:day': string; outcome: string }
  count: number
}

/** For those who see no node's traffic, which is every tenant's. */
export function AuditChart(): ReactNode {
  const { server } = useWorkspace()
  const days = Array.from({ length: DAYS }, (_, index) =>
    new Date(Date.now() - (DAYS - 1 - index) * 86_400_000).toISOString().slice(0, 10),
  )
  const where = JSON.stringify({ createdAt: { $gte: `${days[0]}T00:00Z` } })
  const entries = useQuery({
    queryKey: ['audit by day', where],
    queryFn: () =>
      server.get<Items<DayOfOutcome>>('/api/aggregate/core/audit', {
        groupBy: 'createdAt:day,outcome',
        where,
      }),
  })
  function chart({ items }: Items<DayOfOutcome>): ReactNode {
    const series = (label: string, tone: Series['tone']): Series => {
      const countOn = (day: string): number =>
        items.find(({ group }) => group['createdAt:day'] === day && group.outcome === label)
          ?.count ?? 0
      return { label, tone, values: days.map(countOn) }
    }
    return (
      <BarChart
        title="Audited operations"
        figure={sum(items.map(({ count }) => count))}
        caption={`in ${DAYS} days`}
        spans={days.map((day) => DAY.format(new Date(day)))}
        series={[
          series('succeeded', 'good'),
          series('refused', 'warning'),
          series('failed', 'bad'),
        ]}
      />
    )
  }
  return <Loaded query={entries}>{chart}</Loaded>
}
