import { rmSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

// Vitest turns each use of an import into a getter call, which slows the server by up to a third.
// So tests get the source file by file with only its types taken out, and Node loads that itself.

const inRepository = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url))

/** Beside `src`, so that relative paths lead to the same places. */
export const COMPILED = inRepository('.compiled')

export async function compileSource() {
  rmSync(COMPILED, { recursive: true, force: true })
  await build({
    absWorkingDir: inRepository('.'),
    entryPoints: ['src/**/*.ts'],
    outdir: COMPILED,
    sourcemap: true,
  })
}
