// Plain JavaScript, so that the benchmark can import it too.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

// The first is the same browser without a window's parts, which is smaller to install.
const PROGRAM_NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome']

// Without these, Chromium calls its maker's servers at every start.
export const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

export const chromiumPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => PROGRAM_NAMES.map((name) => join(folder, name)))
  .find((path) => existsSync(path))
