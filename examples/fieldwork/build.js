import { join } from 'node:path'
import { build } from 'esbuild'

/** Bundles `app/` into the one script that the module's pages load. */
export async function buildApp() {
  await build({
    entryPoints: [join(import.meta.dirname, 'app/main.tsx')],
    outfile: join(import.meta.dirname, 'modules/fieldwork/public/app.js'),
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  })
}
