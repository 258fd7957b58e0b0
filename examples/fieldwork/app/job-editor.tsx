import { useRecord } from 'outstation/client/react'
import { type SubmitEvent, useRef, useState } from 'react'
import { app, type Job, jobs, sites } from './client.js'
import { DispatchFields } from './dispatch-fields.js'
import { Heading } from './heading.js'
import { PhotoField } from './photo.js'
import { formOf, type JobForm, saveJob } from './save-job.js'
import { StatusSegments } from './segments.js'

/** Edits the job with this id, or a new one if there is no id. */
export function JobEditor({ id }: { id: string | undefined }) {
  const { record, loading } = useRecord(jobs, id)
  // The form stays as it was opened, whatever happens to the record meanwhile.
  const [opened, setOpened] = useState(record)
  if (record && !opened) setOpened(record)

  if (opened || !id) return <Form opened={opened} />
  return (
    <section className="screen">
      <Heading>{loading ? 'Fetching the job…' : 'This job is not on the device'}</Heading>
      <a href="./#" className="button">
        Back to the list
      </a>
    </section>
  )
}

function Form({ opened }: { opened: Job | undefined }) {
  const [form, setForm] = useState(formOf(opened))
  const change = (changes: Partial<JobForm>): void => setForm({ ...form, ...changes })
  const site = useRecord(sites, opened?.site).record
  // A double tap would count the visits twice.
  const isSaving = useRef(false)

  async function submit(event: SubmitEvent): Promise<void> {
    event.preventDefault()
    if (isSaving.current) return
    isSaving.current = true
    try {
      await saveJob(opened, { ...form, title: form.title.trim() })
      if (opened && event.nativeEvent.submitter?.id === 'close-job') {
        // Queued, it works offline too: the server runs it once, after the edit above.
        await app.call('fieldwork/close', { job: opened.id }, { queue: true })
      }
    } catch (error) {
      isSaving.current = false
      throw error
    }
    location.replace('#')
  }

  return (
    <form className="screen" onSubmit={submit}>
      <div className="row">
        <div className="grow">
          <Heading>{opened ? 'Edit job' : 'New job'}</Heading>
          <p className="muted">{site?.name}</p>
        </div>
        <a href="./#" className="button quiet">
          Cancel
        </a>
      </div>
      <label className="field">
        Title
        <input
          required
          pattern=".*\S.*"
          maxLength={200}
          autoComplete="off"
          value={form.title}
          onChange={({ target }) => change({ title: target.value })}
        />
      </label>
      <label className="field">
        Notes
        <textarea
          aria-label="Notes"
          rows={3}
          maxLength={5000}
          value={form.notes ?? ''}
          onChange={({ target }) => change({ notes: target.value || null })}
        />
      </label>
      <div className="columns">
        <fieldset className="field">
          <legend>Status</legend>
          <div className="segments">
            <StatusSegments value={form.status} onChange={(status) => change({ status })} />
          </div>
        </fieldset>
        <Visits value={form.visits} onChange={(visits) => change({ visits })} />
      </div>
      <PhotoField picture={form.photo} onChange={(photo) => change({ photo })} />
      {app.identity?.roles.includes('dispatcher') && <DispatchFields form={form} change={change} />}
      <div className="stack">
        <button type="submit" className="primary">
          Save
        </button>
        {opened?.status === 'open' && (
          <button type="submit" id="close-job">
            Log a last visit and close
          </button>
        )}
      </div>
    </form>
  )
}

function Visits({ value, onChange }: { value: number; onChange(visits: number): void }) {
  const step = (by: number) => () => onChange(Math.max(value + by, 0))
  return (
    <fieldset className="field">
      <legend>Visits</legend>
      <div className="stepper">
        <button type="button" className="step" aria-label="Remove a visit" onClick={step(-1)}>
          −
        </button>
        <output>{value}</output>
        <button type="button" className="step" aria-label="Add a visit" onClick={step(1)}>
          +
        </button>
      </div>
    </fieldset>
  )
}
