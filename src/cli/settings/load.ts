import { parseSettings, type Settings } from '../../server/settings.js'
import { readSettings } from './read.js'
import type { Environment } from './variables.js'

/** The server's settings in `file`, which need not exist, with `overrides` laid over them. */
export function loadSettings(
  file: string,
  overrides?: Record<string, unknown>,
  environment?: Environment,
): Settings {
  return readSettings(file, parseSettings, overrides, environment)
}
