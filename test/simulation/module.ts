import { defineModule, f, model, z } from 'outstation'

export const TASK = 'sim/task'
export const TRACE = 'sim/trace'

/** Every write leaves its last mark as a trace, in its own transaction. Traces outlast deletes. */
async function trace(task, ctx) {
  await ctx
    .asOwner()
    .data('trace')
    .create({ mark: task.marks.at(-1) })
}

/** The model at the version that a record was shown in. */
export function versionedTask(record) {
  const minor = Object.keys(record).filter((name) => name.startsWith('added')).length
  return `sim@1.${minor}.0/task`
}

/**
 * Each minor version adds a field, whose default reaches old records without a log entry, and turns
 * `helper` from a `ref` into `refs` or back.
 */
export function simAt(minor: number) {
  const added = Array.from({ length: minor }, (_, index) => [
    `added${index}`,
    f.integer({ default: index }),
  ])
  return defineModule({
    name: 'sim',
    version: `1.${minor}.0`,
    models: {
      task: model({
        fields: {
          title: f.text(),
          isOpen: f.boolean({ default: true }),
          marks: f.json(),
          assignee: f.ref('core/user'),
          helper: minor % 2 === 0 ? f.ref('core/user') : f.refs('core/user'),
          price: f.integer({ readBy: ['role:dispatcher'] }),
          ...Object.fromEntries(added),
        },
        creatorAccess: false,
        access: [
          { to: 'authenticated', allow: ['*'], where: { assignee: '$user' } },
          { to: 'role:dispatcher', allow: ['*'] },
        ],
      }),
      trace: model({ fields: { mark: f.text() } }),
    },
  })
    .hooks({ task: { afterCreate: trace, afterUpdate: trace } })
    .actions((action) => ({
      close: action({
        input: z.object({ id: z.string(), mark: z.string() }),
        access: 'authenticated',
        run: ({ id, mark }, ctx) =>
          ctx.data('task').update(id, { isOpen: false, $push: { marks: mark } }),
      }),
    }))
}
