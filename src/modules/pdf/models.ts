import { f, model } from '../../index.js'
import { MOST_PIXELS, VARIABLE_NAME } from './input.js'

export const MOST_BYTES_OF_FILES = 100 * 1024 * 1024

/** Variables may be personal, so each record is its creator's until it is shared. */
const OWN = {
  access: [{ to: 'authenticated', allow: ['create'] }],
  creatorAccess: ['read', 'update', 'delete', 'share'],
} as const

const key = f.text({
  required: true,
  max: 100,
  pattern: VARIABLE_NAME,
  description: 'Its name in the template: letters, digits and _.',
})

const pixels = f.integer({ min: 1, max: MOST_PIXELS, description: 'On the page, in CSS pixels.' })

export const models = {
  template: model({
    ...OWN,
    description: 'HTML with FreeMarker, from which PDF documents are made.',
    fields: {
      name: f.text({ max: 200, fold: true }),
      content: f.text({ required: true }),
      header: f.text({ description: 'HTML for the top of every page.' }),
      footer: f.text({ description: 'Such as: Page <span class="pageNumber"></span>' }),
      stringVariables: f.refs('stringVariable', { label: 'Texts', onDelete: 'setNull' }),
      stringListVariables: f.refs('stringListVariable', { label: 'Lists', onDelete: 'setNull' }),
      imageVariables: f.refs('imageVariable', { label: 'Images', onDelete: 'setNull' }),
      size: f.text({ max: 100, description: 'Such as A4, letter or 100mm 150mm.' }),
      landscape: f.boolean(),
      margin: f.text({ max: 100, description: 'As in CSS, such as 20mm 15mm.' }),
      locale: f.text({ max: 100, description: 'For numbers and dates, such as en-GB or de.' }),
      timeZone: f.text({ max: 100, description: 'Such as Europe/Berlin.' }),
      currency: f.text({ max: 3, description: 'Such as EUR.' }),
    },
  }),

  stringVariable: model({
    ...OWN,
    label: 'text variable',
    description: 'A text that templates can use.',
    fields: { key, content: f.text() },
  }),

  stringListVariable: model({
    ...OWN,
    label: 'list variable',
    description: 'A list that templates can go through with <#list>.',
    fields: { key, content: f.json({ description: 'Such as ["125", "166"]' }) },
  }),

  imageVariable: model({
    ...OWN,
    label: 'image variable',
    description: 'An image that templates can use as the src of an <img>.',
    fields: {
      key,
      content: f.file({ maxBytes: MOST_BYTES_OF_FILES }),
      url: f.text({ max: 8000, label: 'URL', description: 'Used if there is no file.' }),
      width: pixels,
      height: pixels,
    },
  }),

  attachment: model({
    ...OWN,
    description: 'A PDF or an image that results can append.',
    fields: {
      name: f.text({ max: 200, fold: true }),
      content: f.file({ required: true, maxBytes: MOST_BYTES_OF_FILES }),
    },
  }),

  result: model({
    ...OWN,
    description: 'A document that is made again whenever its template or attachments are linked.',
    fields: {
      name: f.text({ max: 200, fold: true, description: 'Of the file.' }),
      template: f.ref('template'),
      variables: f.json({ description: "An object. They win over the template's own." }),
      attachments: f.refs('attachment'),
      regenerate: f.boolean({ transient: true, description: 'true makes the document again.' }),
      state: f.choice(['empty', 'pending', 'ready', 'failed'], { default: 'empty', writeBy: [] }),
      content: f.file({ writeBy: [] }),
      pages: f.integer({ writeBy: [] }),
      warnings: f.json({ writeBy: [] }),
      error: f.text({ writeBy: [] }),
      generation: f.integer({
        default: 0,
        readOnly: true,
        description: 'How often it has been asked for.',
      }),
    },
  }),
}
