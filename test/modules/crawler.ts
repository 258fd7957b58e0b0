import { defineModule, f, model, z } from 'outstation'

const EVERYONE = [{ to: 'authenticated', allow: ['*'] }]

/** Version 2 renames `title`, turns `source` into a list, and adds fields. */
export function crawler(version, { page = {}, fields = {}, ...options } = {}) {
  const isFirst = version.startsWith('1.')
  const own = isFirst
    ? { title: f.text({ unique: true }), source: f.ref('source', { onDelete: 'setNull' }) }
    : {
        headline: f.text({ unique: true, renamedFrom: 'title' }),
        source: f.refs('source', { onDelete: 'setNull' }),
        likes: f.integer({ default: 0 }),
        number: f.serial(),
      }
  return defineModule({
    name: 'crawler',
    version,
    models: {
      source: model({ fields: { name: f.text() }, access: EVERYONE }),
      page: model({ fields: { ...own, ...fields }, access: EVERYONE, ...page }),
    },
    ...options,
  }).actions((action) => ({
    which: action({ input: z.any(), access: 'authenticated', run: () => version }),
  }))
}

export const failure = (promise) =>
  promise.then(
    () => 'no failure',
    ({ status, message }) => `${status} ${message}`,
  )
