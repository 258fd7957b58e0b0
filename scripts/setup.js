// Runs before `npm start`, `npm test` and `npm run bench`, and does only what is missing.
import { buildIfStale } from './lib/build.js'
import { compileSqliteIfMissing, installIfMissing } from './lib/install.js'
import { runScript } from './lib/process.js'

await runScript(async () => {
  await installIfMissing()
  await Promise.all([compileSqliteIfMissing(), buildIfStale()])
})
