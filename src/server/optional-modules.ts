import type { Transport } from '../http/app.js'
import type { AnyModule } from '../kernel/modules/module-types.js'
import type { Settings } from './settings.js'

/** What one name under `modules:` in the settings adds to the server. */
interface Addition {
  module?: AnyModule
  transport?: Transport
}

/** `project` is the folder from which paths in the settings start. */
type Loader = (settings: Settings, project: string) => Promise<Addition>

export const OPTIONAL_MODULES = [
  'automation',
  'graphql',
  'ldap',
  'messaging',
  'pdf',
  'translations',
] as const

/** None is imported unless it is switched on. */
const LOADERS: Record<(typeof OPTIONAL_MODULES)[number], Loader> = {
  automation: async () => ({ module: (await import('../modules/automation/index.js')).default }),
  graphql: async () => ({
    transport: (await import('../http/graphql/transport.js')).graphqlTransport,
  }),
  ldap: async (settings, project) => ({
    module: (await import('../modules/ldap/index.js')).ldapModule(settings.ldap, project),
  }),
  messaging: async ({ messaging, mail }) => ({
    module: (await import('../modules/messaging/index.js')).messagingModule(
      messaging,
      mail.host !== undefined,
    ),
  }),
  pdf: async (settings, project) => ({
    module: (await import('../modules/pdf/index.js')).pdfModule(settings.pdf, project),
  }),
  translations: async () => ({
    module: (await import('../modules/translations/index.js')).default,
  }),
}

export async function loadOptional(
  settings: Settings,
  project = '.',
): Promise<{ modules: AnyModule[]; transports: Transport[] }> {
  const names = [...new Set(settings.modules)]
  const additions = await Promise.all(names.map((name) => LOADERS[name](settings, project)))
  return {
    modules: additions.flatMap(({ module }) => module ?? []),
    transports: additions.flatMap(({ transport }) => transport ?? []),
  }
}
