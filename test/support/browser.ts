import { type Browser, chromium } from 'playwright-core'
import { chromiumPath, QUIET_FLAGS } from './chromium.js'

export { chromiumPath }

const MISSING = 'Chromium was not found on PATH'

// On import, so that no suite can pass CI by way of `describe.skipIf(!chromiumPath)`.
if (!chromiumPath) {
  if (process.env.CI) throw new Error(`${MISSING}, and CI must run the browser tests`)
  console.warn(`${MISSING}, so the browser tests are skipped. Install it to run them.`)
}

/** A headless Chromium, which the caller closes. */
export async function launchBrowser(): Promise<Browser> {
  if (!chromiumPath) throw new Error(MISSING)
  return chromium.launch({ executablePath: chromiumPath, args: QUIET_FLAGS })
}
