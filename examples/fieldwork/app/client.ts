import { connect, indexedDbStore } from 'outstation/client'
import { files } from 'outstation/client/files'
import type fieldwork from '../modules/fieldwork/index.js'
import { askAboutConflict } from './conflict-question.js'

export type Fieldwork = [typeof fieldwork]

// This needs no network: the sign-in, the records and the unsent writes are in IndexedDB.
export const app = await connect<Fieldwork>({
  url: location.origin,
  store: indexedDbStore('fieldwork'),
  sync: { 'fieldwork/job': {}, 'fieldwork/site': {}, 'core/user': {} },
  onConflict: askAboutConflict,
  // The "Work offline" switch decides when to start.
  paused: true,
})

// From here on, photos that were taken offline are sent whenever there is a signal.
export const attachments = files(app)

export const jobs = app.model('fieldwork/job')
export const sites = app.model('fieldwork/site')
export const people = app.model('core/user')

export type Job = Awaited<ReturnType<typeof jobs.create>>
