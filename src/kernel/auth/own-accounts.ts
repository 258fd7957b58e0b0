import { namesOf } from '../../access/rules.js'
import { fieldError } from '../../model/errors.js'
import type { Row } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { LiveAuthenticator } from '../live.js'
import { qualify } from '../modules/names.js'

// An authenticator with a `model` keeps its users itself. They have no other way to sign in.

export function isAccountOf(
  { runtime }: Call,
  user: Row,
  authenticator: LiveAuthenticator,
): boolean {
  const { module, model } = authenticator
  const lineage = runtime.catalog.anyModel(user._model)?.ruling.lineage ?? []
  return model !== undefined && namesOf(lineage).includes(qualify(module.name, model))
}

/** Whether or not the caller's tenant has attached the authenticator's module. */
export function keeperOf(call: Call, user: Row): LiveAuthenticator | undefined {
  return [...call.runtime.catalog.linked.values()]
    .flat()
    .flatMap(({ authenticators }) => [...authenticators.values()])
    .find((authenticator) => isAccountOf(call, user, authenticator))
}

export function checkMayHavePassword(call: Call, user: Row): void {
  const keeper = keeperOf(call, user)
  if (keeper)
    throw fieldError('password', 'read_only', `is checked by ${keeper.name}, so cannot be set`)
}
