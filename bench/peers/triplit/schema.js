import { Schema } from '@triplit/client'

const OWN = { filter: [['owner', '=', '$role.id']] }

export const roles = { user: { match: { sub: '$id' } } }

export const collections = {
  tasks: {
    schema: Schema.Schema({
      id: Schema.Id(),
      title: Schema.String(),
      status: Schema.String(),
      priority: Schema.Number(),
      notes: Schema.String(),
      owner: Schema.String(),
    }),
    permissions: { user: { read: OWN, insert: OWN, update: OWN, postUpdate: OWN } },
  },
}
