import { readFileSync } from 'node:fs'
import { builtFile } from '../store/built-file.js'

/** This copy of Outstation. */
export const INSTALLED: { version: string; description: string } = JSON.parse(
  readFileSync(builtFile('../package.json'), 'utf8'),
)
