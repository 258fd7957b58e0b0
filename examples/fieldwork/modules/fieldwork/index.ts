import { defineModule, f, model, z } from 'outstation'

const DISPATCHERS = ['role:dispatcher'] as const

export default defineModule({
  name: 'fieldwork',
  version: '1.0.0',
  description: 'Jobs at remote sites, for technicians who are often offline.',
  pages: './public',
  logo: './public/icon.svg',
  models: {
    site: model({
      fields: { name: f.text({ required: true, fold: true }), place: f.point() },
      access: [
        { to: 'authenticated', allow: ['read'] },
        { to: 'role:dispatcher', allow: ['*'] },
      ],
    }),
    job: model({
      fields: {
        title: f.text({ required: true, max: 200, fold: true }),
        notes: f.text({ max: 5000 }),
        status: f.choice(['open', 'done'], { default: 'open' }),
        visits: f.integer({ default: 0, min: 0 }),
        photo: f.file({ accept: ['image/*'], maxBytes: 50_000_000 }),
        site: f.ref('site', { writeBy: DISPATCHERS }),
        assignee: f.ref('core/user', { onDelete: 'setNull', writeBy: DISPATCHERS }),
        crew: f.refs('core/user', { default: [], onDelete: 'setNull', writeBy: DISPATCHERS }),
      },
      indexes: [['status', 'title']],
      // These rules also decide what is synced: a device never gets a job that its user cannot read.
      access: [
        { to: 'authenticated', allow: ['create'] },
        { to: 'authenticated', allow: ['read', 'update'], where: { assignee: '$user' } },
        { to: 'authenticated', allow: ['read', 'update'], where: { crew: '$user' } },
        { to: 'role:dispatcher', allow: ['*'] },
      ],
      // Otherwise a technician would keep a job that they reported after it went to someone else.
      creatorAccess: false,
    }),
  },
})
  .hooks({
    job: {
      beforeCreate(job, ctx) {
        const isTechnician = !ctx.roles.includes('dispatcher') && !ctx.isAdministrator
        if (isTechnician) job.assignee = job.createdBy
      },
    },
  })
  .actions((action) => ({
    close: action({
      description: 'Counts a last visit and marks the job as done.',
      input: z.object({ job: z.string() }),
      // `ctx.data` acts as the caller, so they can close only the jobs that they may update.
      access: 'authenticated',
      run: ({ job }, ctx) => ctx.data('job').update(job, { status: 'done', $inc: { visits: 1 } }),
    }),
  }))
