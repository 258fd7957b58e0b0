import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import { filesIn } from './folders.js'

const FONT_LICENCE = 'node_modules/@fontsource-variable/inter/LICENSE'

/** Builds the console into `folder`, from the client that has been compiled there. */
export async function bundleConsole(folder) {
  // Imported late: this file is loaded before anything is installed.
  const { build } = await import('vite')
  const outDir = join(folder, 'console')
  const client = (path) => join(folder, 'client', path)
  await build({
    configFile: false,
    root: resolve('console'),
    base: '/console/',
    logLevel: 'warn',
    // Whatever NODE_ENV says, as it does under a test runner.
    define: { 'process.env.NODE_ENV': '"production"' },
    oxc: { jsx: { development: false } },
    resolve: {
      dedupe: ['react'],
      alias: {
        'outstation/client/manual': client('manual.js'),
        'outstation/client/react': client('react.js'),
        'outstation/client/remote': client('remote/index.js'),
        'outstation/client/translations': client('translations.js'),
        'outstation/client': client('index.js'),
        '#websocket': client('browser-websocket.js'),
      },
    },
    build: {
      outDir,
      emptyOutDir: true,
      // The first with light-dark(), which the styles use.
      cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
      assetsInlineLimit: 0,
      license: { fileName: 'LICENSES.md' },
      modulePreload: { polyfill: false },
      reportCompressedSize: false,
      chunkSizeWarningLimit: 1500,
      // The libraries' "use client" means nothing where there is no server rendering.
      rolldownOptions: { checks: { moduleLevelDirective: false, pluginTimings: false } },
    },
  })
  // Vite lists the licences of code only.
  copyFileSync(FONT_LICENCE, join(outDir, 'FONT-LICENSE'))
  // The server sends these to browsers that accept them, and so never compresses.
  for (const path of filesIn(outDir).filter((name) => /\.(js|css)$/.test(name))) {
    writeFileSync(join(outDir, `${path}.gz`), gzipSync(readFileSync(join(outDir, path))))
  }
}
