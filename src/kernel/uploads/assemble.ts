import { messageOf } from '../../model/errors.js'
import { compareText } from '../../model/text.js'
import type { Layout } from '../../store/layout.js'
import { Unavailable } from '../../store/store.js'
import { Library } from '../library.js'
import type { Natives } from '../live.js'
import { type LoadedModule, labelOf } from '../modules/order.js'
import { type Packages, sourceOf } from './packages.js'
import type { Upload } from './uploads.js'

export interface Assembly {
  /** The built-in modules and those of the project. */
  own: readonly LoadedModule[]
  uploads: readonly Upload[]
  natives: Natives
  layout: Layout
  /** Whether to go on without this upload if it does not load or fit. */
  mayLeaveOut(upload: Upload): boolean
}

export interface Assembled {
  library: Library
  /** By module name, why its uploads were left out. */
  failures: Map<string, string>
}

/** A module is left out with all its uploaded versions, so that an older one's rules do not take over. */
export async function assemble(packages: Packages, assembly: Assembly): Promise<Assembled> {
  const { own, uploads, natives, layout, mayLeaveOut } = assembly
  const failures = new Map<string, string>()
  const loaded: LoadedModule[] = []
  // The same order on every node, since listeners and extensions run in that of their modules.
  for (const upload of uploads.toSorted((a, b) => compareText(labelOf(a), labelOf(b)))) {
    try {
      loaded.push(await packages.load(upload))
    } catch (cause) {
      if (cause instanceof Unavailable) throw cause
      const message = `${sourceOf(upload)}: ${messageOf(cause)}`
      if (!mayLeaveOut(upload)) throw new Error(message, { cause })
      failures.set(upload.name, message)
    }
  }

  while (true) {
    try {
      const sound = loaded.filter(({ name }) => !failures.has(name))
      return { library: new Library([...own, ...sound], natives, layout), failures }
    } catch (error) {
      // Every error of linking starts with the source of the module that it is about.
      const culprit = uploads.find((upload) => messageOf(error).startsWith(`${sourceOf(upload)}:`))
      if (!culprit || !mayLeaveOut(culprit) || failures.has(culprit.name)) throw error
      failures.set(culprit.name, messageOf(error))
    }
  }
}
