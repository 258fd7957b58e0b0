// npm runs this after an install in the repository, before packing, and for an install from git.
import { buildIfStale } from './lib/build.js'
import { hasBuildTools, installIfMissing } from './lib/install.js'
import { runScript, say } from './lib/process.js'

const { npm_command: command, NODE_ENV } = process.env
// npm sets NODE_ENV for scripts whenever it omits the development dependencies.
const isProductionInstall = NODE_ENV === 'production' && ['ci', 'install'].includes(command)

await runScript(async () => {
  if (!hasBuildTools()) {
    if (isProductionInstall) return say('Not building: the development dependencies are omitted.')
    await installIfMissing()
  }
  await buildIfStale()
})
