import type { Rejection } from 'outstation/client'
import { useRecord, useRejections } from 'outstation/client/react'
import { app, jobs } from './client.js'
import { FieldValue } from './words.js'

/** A write that the server refuses is undone on the device, and kept until the user decides. */
export function Rejections() {
  return (
    <ul id="rejections" aria-label="Changes that were not accepted" aria-live="polite">
      {useRejections(app).map((rejection) => (
        <RejectionItem key={rejection.id} {...rejection} />
      ))}
    </ul>
  )
}

function RejectionItem({ id, mutation, error }: Rejection) {
  const job = useRecord(jobs, 'id' in mutation ? mutation.id : undefined).record
  return (
    <li className="notice">
      <strong>{job ? `A change to “${job.title}”` : 'A change'} was not accepted</strong>
      {'data' in mutation ? <Changes data={mutation.data} /> : <p>Close the job</p>}
      {/* The server does not tell a job that is gone from one that the user may no longer see. */}
      <p>{error.code === 'not_found' ? 'The job was deleted or reassigned.' : error.detail}</p>
      <div className="row">
        <button type="button" onClick={() => app.retry(id)}>
          Retry
        </button>
        <button type="button" className="quiet" onClick={() => app.dismiss(id)}>
          Dismiss
        </button>
      </div>
    </li>
  )
}

/** Shown in full, since this may be the only copy of what the user typed. */
function Changes({ data }: { data: Record<string, unknown> }) {
  const { $inc, ...fields } = data as { $inc?: { visits: number } }
  return (
    <div className="changes">
      {Object.entries(fields).map(([field, value]) => (
        <p key={field}>
          {field}: <FieldValue field={field} value={value} fallback="nothing" />
        </p>
      ))}
      {$inc && <p>visits added: {$inc.visits}</p>}
    </div>
  )
}
