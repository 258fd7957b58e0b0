import { copyFileSync, realpathSync, rmSync, symlinkSync, unlinkSync } from 'node:fs'
import { join, relative, resolve, sep } from 'node:path'

/** What is imported, run or started by its path. They share chunks, so each class exists once. */
const SERVER_ENTRIES = [
  'index',
  'testing/index',
  'cli/main',
  'cli/import-hooks',
  'store/sqlite/thread',
  'modules/pdf/worker/main',
  'modules/pdf/worker/watchdog',
]
/** These stay as they are, since `outstation/client` shares them with the server. */
const SHARED_FOLDERS = ['client', 'model']
/** One folder deep, as the source files are that find others by `import.meta.url`. */
const CHUNKS = 'chunks'

// Imported late: this file is loaded before anything is installed.
const esbuild = () => import('esbuild')

/** Served at /api/client.js, for pages that have no bundler. */
export async function bundleClient(folder) {
  await (await esbuild()).build({
    entryPoints: [join(folder, 'client/bundle.js')],
    outfile: join(folder, 'browser/client.js'),
    alias: { '#websocket': join(folder, 'client/browser-websocket.js') },
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
  })
}

/**
 * Joins the server's compiled files into a few, names and all. Node takes a millisecond to load
 * each, which for these and Kysely's was half of a start. Other packages stay outside.
 */
export async function bundleServer(staging) {
  const folder = realpathSync(staging)
  // Reached through a link, Kysely's files are named in the output without this machine's paths.
  const packages = join(folder, 'node_modules')
  symlinkSync(resolve('node_modules'), packages, 'junction')
  const { metafile } = await (await esbuild()).build({
    entryPoints: SERVER_ENTRIES.map((entry) => `${entry}.js`),
    absWorkingDir: folder,
    outdir: folder,
    allowOverwrite: true,
    chunkNames: `${CHUNKS}/[name]-[hash]`,
    preserveSymlinks: true,
    plugins: [keepOutside(folder)],
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    metafile: true,
  })
  unlinkSync(packages)
  for (const input of Object.keys(metafile.inputs)) {
    const isOurs = !input.includes('node_modules')
    if (isOurs && !(input in metafile.outputs)) rmSync(join(folder, input))
  }
  copyFileSync('node_modules/kysely/LICENSE', join(folder, 'KYSELY-LICENSE'))
}

function keepOutside(folder) {
  function decide({ path, resolveDir, kind }) {
    if (kind === 'entry-point' || path === 'kysely') return undefined
    if (!path.startsWith('.')) return { external: true }
    const inside = relative(folder, resolve(resolveDir, path)).replaceAll(sep, '/')
    if (!SHARED_FOLDERS.includes(inside.split('/')[0])) return undefined
    // By the package's own `imports`, since a relative path would depend on the chunk it lands in.
    return { path: `#dist/${inside}`, external: true }
  }
  return { name: 'keep-outside', setup: (build) => build.onResolve({ filter: /./ }, decide) }
}
