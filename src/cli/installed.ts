import { readFileSync } from 'node:fs'

/** This copy of Outstation. */
export const INSTALLED: { version: string; description: string } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
)
