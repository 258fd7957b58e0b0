import type { Transport } from '../http/app.js'

/** What `modules:` in the settings can switch on. None is imported unless it is. */
const TRANSPORTS = {
  graphql: async () => (await import('../http/graphql/transport.js')).graphqlTransport,
}

type OptionalModule = keyof typeof TRANSPORTS

export const OPTIONAL_MODULES = Object.keys(TRANSPORTS) as OptionalModule[]

export function loadTransports(names: readonly OptionalModule[]): Promise<Transport[]> {
  return Promise.all([...new Set(names)].map((name) => TRANSPORTS[name]()))
}
