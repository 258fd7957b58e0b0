import { z } from '../../index.js'
import { definition } from './definition.js'
import { refusal } from './errors.js'
import { findFontFiles } from './font-files.js'
import { documentInput } from './input.js'
import { PDF, Printer } from './printer.js'
import {
  ATTEMPTS,
  generate,
  noteChanges,
  order,
  orderFor,
  record,
  report,
  stored,
} from './results.js'
import type { PdfSettings } from './settings.js'

/** For `connect<[PdfModule]>` and `use<PdfModule>('^1')`. */
export type PdfModule = ReturnType<typeof pdfModule>

/** `project` is the folder from which paths in the settings start. */
export function pdfModule(settings: PdfSettings, project: string) {
  const printer = new Printer({ ...settings, fonts: findFontFiles(settings.fonts, project) })

  return definition
    .jobs((job) => ({
      generate: job({
        description: 'Makes the document of a result, with the rights of whoever changed that.',
        input: order,
        attempts: ATTEMPTS,
        async run(input, ctx) {
          // The result may have been shared with the tenant that this job runs in.
          const home = ctx.asOwner({ tenant: input.tenant })
          const outcome = await generate(printer, ctx, input, home.files)
          if (outcome) await home.enqueue('record', { ...input, outcome })
        },
      }),
      record: job({
        description: 'Puts a finished document into its result, unless that has changed since.',
        input: report,
        runAs: 'owner',
        transaction: true,
        run: (input, ctx) => record(ctx, input),
      }),
    }))
    .hooks({
      result: {
        beforeCreate: (result) => noteChanges(result),
        beforeUpdate: (result, ctx) => noteChanges(result, ctx.previous),
        async afterCreate(result, ctx) {
          if (result.template) await ctx.enqueue('generate', orderFor(result))
        },
        async afterUpdate(result, ctx) {
          if (!result.template || result.generation === ctx.previous.generation) return
          await ctx.enqueue('generate', orderFor(result))
        },
      },
      stringListVariable: { beforeCreate: checkList, beforeUpdate: checkList },
    })
    .actions((action) => ({
      render: action({
        label: 'Render a document',
        description: 'Fills a template, and answers with the PDF.',
        access: 'authenticated',
        input: documentInput,
        output: z.file().mime(PDF),
        transaction: false,
        async run(input, ctx) {
          const { bytes, name, warnings } = await printer.print(ctx, input)
          return Object.assign(new File([bytes], name, { type: PDF }), { warnings })
        },
      }),
      store: action({
        label: 'Store a document',
        description: 'Fills a template, and keeps the PDF as a file that a record can hold.',
        access: 'authenticated',
        input: documentInput,
        output: stored,
        transaction: false,
        run: (input, ctx) => printer.store(ctx, input),
      }),
    }))
}

function checkList({ content }: { content: unknown }): void {
  if (content === null || Array.isArray(content)) return
  throw refusal({ field: 'content', code: 'type', message: 'must be a list' })
}
