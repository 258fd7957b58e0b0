import { type ContextOf, defineModule } from '../../index.js'
import { models } from './models.js'

export const definition = defineModule({
  name: 'pdf',
  version: '1.0.0',
  description: 'PDF documents from HTML templates.',
  models,
})

export type PdfContext = Omit<ContextOf<typeof definition>, 'enqueue' | 'asOwner' | 'as'>
