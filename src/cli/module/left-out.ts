import { DATA_FOLDER, SETTINGS_FILE } from '../project.js'

// What an archive never holds. Whoever can pull a module or read a backup sees all that is in it.

const SECRETS = /(^|\/)(\.git|\.outstation|\.npmrc|\.env(\.[^/]*)?|[^/]*\.env)(\/|$)/i
const LIBRARIES = /(^|\/)node_modules(\/|$)/
const HIDDEN = /(^|\/)\.(?!well-known(\/|$))/
/** What `pack` and `pull` leave in the folder. */
const OUTPUT = /^[^/]*\.(tgz|bak)$/
/** If a server is run in the module's folder, these hold its records and keys. */
const OF_A_SERVER = [DATA_FOLDER, SETTINGS_FILE, 'tls']

/** The libraries that a library needs are found by its manifest, not by its folder. */
export function isLeftOutOfLibrary(path: string): boolean {
  return SECRETS.test(path) || LIBRARIES.test(path)
}

export function isLeftOutOfModule(path: string): boolean {
  const [top = ''] = path.toLowerCase().split('/')
  return (
    isLeftOutOfLibrary(path) || HIDDEN.test(path) || OUTPUT.test(path) || OF_A_SERVER.includes(top)
  )
}
