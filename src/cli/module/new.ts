import { modelShape } from '../../kernel/modules/declaration.js'
import { createFiles } from '../init.js'
import { commandFor } from '../project.js'
import { checkName } from './label.js'
import { MODELS_FILE, modelsSource } from './models-file.js'
import { indexSource, supportFiles } from './scaffold.js'

const ITEM = modelShape.parse({
  fields: { title: { kind: 'text', required: true, max: 200 } },
  access: [{ to: 'authenticated', allow: ['read', 'create'] }],
})

const STEPS = `
  .hooks({
    item: {
      beforeCreate(item) {
        item.title = item.title.trim()
      },
    },
  })
  .actions((action) => ({
    count: action({
      access: 'authenticated',
      run: (_input, ctx) => ctx.data('item').count(),
    }),
  }))`

export function newCommand(name: string, folder = name): void {
  checkName(name)
  createFiles(folder, {
    'index.ts': indexSource({ name, version: '1.0.0' }, STEPS),
    [MODELS_FILE]: modelsSource({ models: { item: ITEM }, uses: {} }, null),
    ...supportFiles(name),
  })
  console.log(`\nNext, upload it to a running server:\n\n  ${commandFor('module push', folder)}`)
}
