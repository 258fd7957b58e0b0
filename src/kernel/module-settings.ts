import { z } from 'zod'
import { isInvalid, OutstationError } from '../model/errors.js'
import { type Json, own } from '../model/json.js'
import type { Catalog } from './catalog.js'
import type { LiveModule } from './live.js'
import { labelOf } from './modules/order.js'
import { invalidInput } from './zod-errors.js'

const NO_SETTINGS = z.strictObject({})

/** Throws with errors under `settings.NAME`. */
export function parseSettings({ declared }: LiveModule, given: Json | undefined): unknown {
  const shape = z.object({ settings: declared.settings ?? NO_SETTINGS })
  const result = shape.safeParse({ settings: structuredClone(given ?? {}) })
  if (result.success) return result.data.settings
  throw invalidInput(result.error, 'settings')
}

/** `ctx.settings`. A tenant has one set for all versions of a module, and each reads it by its own schema. */
export function settingsOf(catalog: Catalog, module: LiveModule): unknown {
  if (!module.declared.settings) return {}
  try {
    return parseSettings(module, own(catalog.attachments, module.name)?.settings)
  } catch (error) {
    if (!isInvalid(error)) throw error
    const message = `${labelOf(module)} is not set up: an administrator must mend its core/attachment`
    throw new OutstationError('not_set_up', `${message} (${error.message})`, { status: 409 })
  }
}
