import { OutstationError, z } from '../../index.js'
import { definition } from './definition.js'
import { CONNECT_SECONDS } from './directory/connection.js'
import { DirectoryError } from './directory/errors.js'
import { guardCreation, guardIdentity, requireOperator } from './guards.js'
import {
  describeProvider,
  MOST_RESULTS,
  providerShape,
  resultsShape,
  searchDirectory,
  testConnection,
  testShape,
} from './inspect.js'
import { Provider } from './provider.js'
import { reportShape, summaryShape } from './report.js'
import { resetKeys } from './reset-keys.js'
import { RUNS_KEPT, readReport, summaryOf } from './runs.js'
import { partsByHand, schedulesOf } from './schedules.js'
import { PARTS, type ProviderSettings } from './settings.js'
import { signIn } from './sign-in.js'
import { sync } from './sync.js'

/** For `connect<[LdapModule]>` and `use<LdapModule>('^1')`. */
export type LdapModule = ReturnType<typeof ldapModule>

const providerName = z.string().max(200).describe('Its key under ldap:, or its name.')
const forOperators = { scope: 'server', transaction: false, category: 'Directory' } as const

/** `project` is the folder from which paths in the settings start. */
export function ldapModule(settings: readonly ProviderSettings[], project: string) {
  const providers = settings.map((one) => new Provider(one, project))
  const one = (name: string | undefined): Provider => onlyOf(choose(providers, name))

  return definition
    .hooks({
      user: {
        beforeCreate: guardCreation,
        beforeUpdate(user, ctx) {
          guardIdentity(user, ctx)
          // What an administrator has decided, no sync undoes.
          const { disabled, ldapDisabled } = ctx.previous
          if (user.disabled !== disabled && user.ldapDisabled === ldapDisabled)
            user.ldapDisabled = false
        },
      },
      group: { beforeCreate: guardCreation, beforeUpdate: guardIdentity },
      class: { beforeCreate: guardCreation, beforeUpdate: guardIdentity },
      run: {
        beforeCreate: guardCreation,
        beforeUpdate: (_run, ctx) => requireOperator(ctx, 'change a run'),
        beforeDelete: (_run, ctx) => requireOperator(ctx, 'delete a run'),
      },
    })
    .authenticators(
      Object.fromEntries(
        providers.map((provider) => [
          `signIn_${provider.codeName}`,
          {
            model: 'user',
            scope: 'server',
            timeoutSeconds: Math.min(15 + CONNECT_SECONDS * provider.settings.urls.length, 120),
            async run(attempt, ctx) {
              const user = await signIn(ctx, provider, attempt)
              return user === undefined ? undefined : { user }
            },
          },
        ]),
      ),
    )
    .jobs((job) =>
      Object.fromEntries(
        providers.flatMap(schedulesOf).map(({ name, provider, parts, timing }) => [
          name,
          job({
            ...timing,
            description: `Syncs the ${parts.join(' and ')} of ${provider.name}.`,
            scope: 'server',
            attempts: 3,
            retrySeconds: 60,
            timeoutSeconds: 6 * 3600,
            async run(_input, ctx) {
              const { error } = await sync(ctx, provider, { parts, signal: ctx.job.signal })
              // Administrators can read why a job failed, and the cause is for operators.
              if (error)
                throw directoryFailed(`The sync of ${provider.name} failed. Its report says why`)
            },
          }),
        ]),
      ),
    )
    .actions((action) => ({
      sync: action({
        ...forOperators,
        label: 'Sync a directory',
        description: 'Syncs one provider, or each in turn, and answers with the reports once done.',
        input: z.strictObject({
          provider: providerName.optional(),
          dryRun: z
            .boolean()
            .default(false)
            .describe('Report what would change, and write nothing.'),
          parts: z
            .array(z.enum(PARTS))
            .min(1)
            .max(PARTS.length)
            .optional()
            .describe('Default: those that the settings switch on.'),
          confirm: z.string().max(100).optional().describe("From a report's pending removal."),
        }),
        output: z.object({ reports: z.array(reportShape) }),
        async run({ provider: name, parts, ...options }, ctx) {
          const reports = []
          for (const provider of choose(providers, name)) {
            reports.push(
              await sync(ctx, provider, { ...options, parts: parts ?? partsByHand(provider) }),
            )
          }
          const failures = reports
            .filter(({ error }) => error)
            .map(({ provider, error }) => `The sync of ${provider} failed. ${error}`)
          if (failures.length > 0) throw directoryFailed(failures.join('. '))
          return { reports }
        },
      }),
      resetKeys: action({
        ...forOperators,
        description:
          "After a migration: forgets the entries' keys, so that records are matched by name once.",
        input: z.strictObject({ provider: providerName.optional() }),
        output: z.object({ users: z.int(), groups: z.int(), classes: z.int() }),
        run: ({ provider }, ctx) => resetKeys(ctx, one(provider)),
      }),
      listProviders: action({
        ...forOperators,
        description: 'The providers in the settings.',
        output: z.object({ items: z.array(providerShape) }),
        run: () => ({ items: providers.map(describeProvider) }),
      }),
      testConnection: action({
        ...forOperators,
        description: "Tries each of a provider's servers and searches.",
        input: z.strictObject({ provider: providerName.optional() }),
        output: testShape,
        run: ({ provider }, ctx) => testConnection(ctx, one(provider)),
      }),
      search: action({
        ...forOperators,
        label: 'Search a directory',
        description: `Finds up to ${MOST_RESULTS} users or groups, with the term as part of %v.`,
        input: z.strictObject({
          provider: providerName.optional(),
          kind: z.enum(['user', 'group']).default('user'),
          term: z.string().max(200).default(''),
        }),
        output: resultsShape,
        run: ({ provider, kind, term }, ctx) =>
          searchDirectory(ctx, one(provider), kind, term).catch((error: unknown) => {
            throw error instanceof DirectoryError ? directoryFailed(error.message) : error
          }),
      }),
      listReports: action({
        ...forOperators,
        description: `The latest ${RUNS_KEPT} runs, newest first.`,
        input: z.strictObject({ provider: providerName.optional() }),
        output: z.object({ items: z.array(summaryShape.extend({ id: z.string() })) }),
        async run({ provider }, ctx) {
          const where = provider === undefined ? {} : { provider: one(provider).name }
          const runs = await ctx
            .asOwner()
            .data('run')
            .list({ where, sort: ['-id'], limit: RUNS_KEPT })
          return { items: runs.map((run) => ({ ...summaryOf(run), id: run.id })) }
        },
      }),
      getReport: action({
        ...forOperators,
        description: 'The report of a past run.',
        input: z.strictObject({ id: z.string().max(64) }),
        output: reportShape,
        run: ({ id }, ctx) => readReport(ctx, id),
      }),
    }))
}

function choose(providers: readonly Provider[], name: string | undefined): readonly Provider[] {
  const byKey = providers.filter(({ settings }) => name === undefined || settings.key === name)
  const chosen = byKey.length > 0 ? byKey : providers.filter((provider) => provider.name === name)
  if (chosen.length > 0) return chosen
  const known =
    providers.length > 0
      ? `There is: ${keysOf(providers)}`
      : 'Add one under ldap: in outstation.yaml'
  throw new OutstationError('not_found', `There is no provider${name ? ` ${name}` : ''}. ${known}`)
}

function onlyOf(providers: readonly Provider[]): Provider {
  if (providers.length === 1) return providers[0] as Provider
  throw new OutstationError('invalid', `Name the provider: one of ${keysOf(providers)}`)
}

function keysOf(providers: readonly Provider[]): string {
  return providers.map(({ settings }) => settings.key).join(', ')
}

function directoryFailed(message: string): OutstationError {
  return new OutstationError('directory_failed', message, { status: 502 })
}
