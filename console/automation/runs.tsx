import { Group } from '@mantine/core'
import { useQuery } from '@tanstack/react-query'
import { RotateCw } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useLiveRecords } from '../api/hooks'
import type { Row } from '../api/types'
import { CallButton } from '../forms/call-button'
import { RecordsPage } from '../records/records-page'
import { filteredBy } from '../records/use-view'
import { type Cells, Names, toned, UserName } from '../records/value'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed, Notice, Tag, When } from '../ui/parts'
import { Live } from '../ui/states'
import type { Subject } from './subjects'

const RUN = 'automation/run'
const LATEST_SHOWN = 5
const REFRESH_MILLISECONDS = 15_000

type StepOutcome = { execution: string; name: string | null; error: string | null }

const stateOf = toned('state', { running: 'warning', done: 'good', failed: 'bad' })
const outcomesOf = ({ steps }: Row) => (steps ?? []) as StepOutcome[]

const CELLS: Cells = {
  state: stateOf,
  steps: (run) =>
    outcomesOf(run)
      .map(({ name, execution }) => name ?? execution)
      .join(', '),
  schedule: ({ schedule }) => schedule && <SubjectLink subject="schedule" id={String(schedule)} />,
  rule: ({ rule }) => rule && <SubjectLink subject="rule" id={String(rule)} />,
  user: ({ user }) => user && <UserName id={String(user)} />,
}

export function RunsPage(): ReactNode {
  return (
    <RecordsPage
      model={RUN}
      title="Runs"
      description="The history of schedules and rules. Open a run for its steps."
      columns={['name', 'state', 'dueAt', 'steps', 'error']}
      cells={CELLS}
      creation={null}
      adjustForm={() => []}
      intro={(run) => <Outcomes run={run} />}
      buttons={(run) => <RetryButton run={run} />}
      ownActions={['automation/retry']}
      whenEmpty="A run appears here when a schedule is due or a rule fires."
    />
  )
}

function SubjectLink({ subject, id }: { subject: Subject; id: string }): ReactNode {
  return (
    <Link href={`/${subject}s/${id}`}>
      <Names model={`automation/${subject}`} ids={[id]} />
    </Link>
  )
}

function Outcomes({ run }: { run: Row }): ReactNode {
  const outcomes = outcomesOf(run)
  // A rule ends at the step that fails, which is then not among its steps.
  const hasOwnError = run.error && !outcomes.some(({ error }) => error)
  return (
    <div className="stacked">
      {outcomes.length > 0 && (
        <ListTable
          label="Steps"
          items={outcomes}
          keyOf={(_outcome, index) => String(index)}
          columns={{
            Step: ({ name, execution }) => name ?? execution,
            Outcome: ({ error }) =>
              error ? <Notice tone="bad">{error}</Notice> : <Tag tone="good">done</Tag>,
          }}
        />
      )}
      {hasOwnError && (
        <Notice tone={run.state === 'failed' ? 'bad' : 'plain'}>{String(run.error)}</Notice>
      )}
    </div>
  )
}

function RetryButton({ run }: { run: Row }): ReactNode {
  // One without a job never started: it only notes that its rule was stopped, or could not fire.
  if (run.state !== 'failed' || !run.rule || !run.job) return null
  return (
    <CallButton
      action="automation/retry"
      input={{ run: run.id }}
      label="Retry"
      icon={RotateCw}
      success="The run goes on from the step that failed"
    />
  )
}

/** Asked for now and then, since a list of these would use up the live queries. */
export function LastRun({ subject, id }: { subject: Subject; id: string }): ReactNode {
  const { server } = useWorkspace()
  const { data: [run] = [] } = useQuery({
    queryKey: ['lastRun', subject, id],
    queryFn: () =>
      server.records(RUN).list({ where: { [subject]: id }, sort: ['-id'], limit: 1 } as never),
    refetchInterval: REFRESH_MILLISECONDS,
  })
  if (!run) return <Dimmed>–</Dimmed>
  return (
    <Group gap={6}>
      {stateOf(run)}
      <Link href={`/runs?record=${run.id}`}>
        <When time={String(run.dueAt)} />
      </Link>
    </Group>
  )
}

export function LatestRuns({ subject, id }: { subject: Subject; id: string }): ReactNode {
  const where = { [subject]: id }
  const runs = useLiveRecords(RUN, { where, sort: ['-id'], limit: LATEST_SHOWN })
  const all = `/runs${filteredBy(where)}`
  return (
    <Section title="Latest runs" actions={<Link href={all}>All runs</Link>}>
      <Live query={runs}>
        {(rows) =>
          rows.length === 0 ? (
            <Dimmed>None yet.</Dimmed>
          ) : (
            <ListTable
              label="Latest runs"
              items={rows}
              keyOf={(run) => run.id}
              columns={{
                Due: (run) => (
                  <Link href={`${all}&record=${run.id}`}>
                    <When time={String(run.dueAt)} />
                  </Link>
                ),
                Outcome: (run) => (
                  <>
                    {stateOf(run)} {run.error && <Dimmed>{String(run.error)}</Dimmed>}
                  </>
                ),
              }}
              actions={(run) => <RetryButton run={run} />}
            />
          )
        }
      </Live>
    </Section>
  )
}
