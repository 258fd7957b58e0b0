import { useQuery, useRecord } from 'outstation/client/react'
import { type Job, jobs, sites } from './client.js'
import { Heading } from './heading.js'
import { Photo } from './photo.js'
import { StatusSegments } from './segments.js'
import { counted, UserNames } from './words.js'

const PAGE_LENGTH = 30

interface JobListProps {
  status: Job['status']
  onStatus(status: Job['status']): void
}

export function JobList({ status, onStatus }: JobListProps) {
  // Renders again after each change: the user's own, another tab's or anyone else's.
  const page = useQuery(jobs, { where: { status }, sort: ['title'], limit: PAGE_LENGTH })

  return (
    <section className="screen">
      <div className="row">
        <Heading>Jobs</Heading>
        <a href="#new" className="button primary">
          New job
        </a>
      </div>
      <fieldset className="segments" aria-label="Show">
        <StatusSegments value={status} onChange={onStatus} />
      </fieldset>
      <ul id="jobs" aria-label="Jobs">
        {page.rows.map((job) => (
          <JobItem key={job.id} job={job} isPending={page.pending.has(job.id)} />
        ))}
      </ul>
      {page.rows.length === 0 && (
        <p id="no-jobs" className="muted">
          {page.loading ? 'Fetching jobs…' : `No jobs are ${status}.`}
        </p>
      )}
      {page.hasMore && (
        <button type="button" onClick={page.more}>
          Show more
        </button>
      )}
    </section>
  )
}

function JobItem({ job, isPending }: { job: Job; isPending: boolean }) {
  const site = useRecord(sites, job.site).record
  const team = job.assignee ? [job.assignee, ...job.crew] : job.crew
  return (
    <li>
      <a className="job" href={`#job/${job.id}`}>
        <strong>{job.title}</strong>
        <span className={isPending ? 'badge waiting' : 'badge'}>
          {counted(job.visits, 'visit')}
          {isPending && ' · not sent'}
        </span>
        <span className="notes">{job.notes}</span>
        {job.photo && <Photo picture={job.photo} />}
        <small>
          <span className="site">{site?.name ?? 'No site'}</span> ·{' '}
          <UserNames ids={team} fallback="Unassigned" />
        </small>
      </a>
    </li>
  )
}
