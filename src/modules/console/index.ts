import { defineModule, f, model } from '../../index.js'

export default defineModule({
  name: 'console',
  version: '1.0.0',
  description: "Notes for trying out sync in the console's playground.",
  models: {
    // With no rule for creating one, only administrators can.
    note: model({
      description: 'A note of the sync playground. Nothing else uses it.',
      fields: {
        text: f.text({ required: true, max: 200 }),
        colour: f.choice(['yellow', 'green', 'blue'], { default: 'yellow' }),
        votes: f.integer({ default: 0, max: 5 }),
      },
    }),
  },
})
