import { connect, indexedDbStore } from 'outstation/client'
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

export const jobs = app.model('fieldwork/job')
export const sites = app.model('fieldwork/site')
export const people = app.model('core/user')

export type Job = Awaited<ReturnType<typeof jobs.create>>
