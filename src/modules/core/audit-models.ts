import { f, model } from '../../index.js'

export const auditModels = {
  audit: model({
    description: 'One entry of the audit trail. Only the server writes them.',
    fields: {
      operation: f.text({ readOnly: true }),
      user: f.text({ readOnly: true, description: 'The id of whoever made the request.' }),
      onBehalfOf: f.text({
        readOnly: true,
        description: "Whose rights module code used in place of theirs: a user's id, or owner.",
      }),
      service: f.text({ readOnly: true, description: 'The core/service that made the request.' }),
      record: f.text({ readOnly: true }),
      records: f.json({ readOnly: true, description: 'The ids that a read returned.' }),
      outcome: f.choice(['succeeded', 'refused', 'failed'], { readOnly: true }),
      code: f.text({ readOnly: true, description: 'That of the error.' }),
      fields: f.json({ readOnly: true, description: 'The names of the fields that changed.' }),
      // The values may be of fields that an auditor cannot read.
      changes: f.json({ readOnly: true, readBy: [], description: '{ from, to } by field.' }),
      address: f.text({ readOnly: true }),
      requestId: f.text({ readOnly: true }),
    },
    indexes: [['operation'], ['user'], ['record'], ['createdAt']],
    appendOnly: true,
    creatorAccess: false,
  }),

  auditRule: model({
    description: 'Switches on the auditing of an operation in this tenant.',
    fields: {
      operation: f.text({
        required: true,
        unique: true,
        max: 100,
        description: 'A name from /api/operations, or * for all.',
      }),
    },
    creatorAccess: false,
  }),
}
