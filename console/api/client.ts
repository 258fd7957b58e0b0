import { type App, type ClientStore, connect, indexedDbStore, memoryStore } from 'outstation/client'

function open(store: ClientStore): Promise<App> {
  // The console reads everything online, so the browser keeps a sign-in and no records.
  return connect({ url: location.origin, store, sync: {} })
}

/** Where the browser refuses storage, a sign-in lasts until the page is left. */
export const app: App = await open(indexedDbStore('outstation-console')).catch(() =>
  open(memoryStore()),
)

export function signOut(): Promise<void> {
  return app.logout({ discard: true })
}
