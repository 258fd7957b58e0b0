import { attachments, type Job, jobs } from './client.js'
import type { Picture } from './photo.js'

export type JobForm = Pick<
  Job,
  'title' | 'notes' | 'status' | 'visits' | 'site' | 'assignee' | 'crew'
> & { photo: Picture | null }

const NEW_JOB: JobForm = {
  title: '',
  notes: null,
  status: 'open',
  visits: 0,
  site: null,
  assignee: null,
  crew: [],
  photo: null,
}

export function formOf(job: Job | undefined): JobForm {
  const { title, notes, status, visits, site, assignee, crew, photo } = job ?? NEW_JOB
  return { title, notes, status, visits, site, assignee, crew, photo }
}

/**
 * `opened` is the job as the form first showed it. This resolves once the write is stored on the
 * device, and the client sends it when it can.
 */
export async function saveJob(opened: Job | undefined, form: JobForm): Promise<void> {
  const before = formOf(opened)
  // The bytes stay on the device, and follow the job once that has reached the server.
  const photo = form.photo instanceof File ? await attachments.attach(form.photo) : form.photo
  const { visits, ...fields } = { ...form, photo }
  // Leaving out the untouched fields is what lets other people's edits of them merge.
  const changes = Object.fromEntries(
    Object.entries(fields).filter(
      ([field, value]) => JSON.stringify(value) !== JSON.stringify(before[field as keyof JobForm]),
    ),
  )
  if (!opened) return void (await jobs.create({ ...changes, title: form.title, visits }))

  // An increment never clashes: visits that two people add offline both count.
  const added = visits - opened.visits
  const update = added === 0 ? changes : { ...changes, $inc: { visits: added } }
  // With `base`, an edit that arrived while the form was open is a clash, not overwritten unseen.
  if (Object.keys(update).length > 0) await jobs.update(opened.id, update, { base: opened })
}
