import { f, model } from '../../index.js'

export const operationModels = {
  execution: model({
    description: "A saved call. core/runExecution makes it with its creator's current rights.",
    fields: {
      name: f.text({ required: true, max: 200, fold: true }),
      description: f.text({ max: 2000 }),
      operation: f.text({ required: true, max: 300, description: 'A name from /api/operations.' }),
      input: f.json(),
    },
    access: [
      { to: 'authenticated', allow: ['create'] },
      { to: 'authenticated', allow: ['core/runExecution'], where: { createdBy: '$user' } },
    ],
    creatorAccess: ['read', 'update', 'delete', 'share'],
  }),

  service: model({
    description: 'An external service that core/attachService added. Delete it to detach it.',
    fields: {
      name: f.text({ readOnly: true, unique: true }),
      url: f.text({ readOnly: true }),
      timeoutSeconds: f.number({ readOnly: true }),
      manifest: f.json({ readOnly: true, description: 'What the service said of itself.' }),
      headers: f.secret(),
      secret: f.secret(),
    },
    creatorAccess: false,
  }),
}
