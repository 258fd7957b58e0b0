import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { postgresFolder } from './test/support/cluster.js'
import { COMPILED } from './test/support/compiled.js'

const source = (path: string) => `${COMPILED}/${path}.js`

// Tests use the public names, as users do, and get the source behind them.
const alias = [
  { find: /^outstation$/, replacement: source('index') },
  { find: /^outstation\/client$/, replacement: source('client/index') },
  { find: /^outstation\/client\/sqlite$/, replacement: source('client/stores/sqlite') },
  { find: /^outstation\/client\/(remote|files)$/, replacement: source('client/$1/index') },
  { find: /^outstation\/client\/(react|manual|translations)$/, replacement: source('client/$1') },
  { find: /^outstation\/testing$/, replacement: source('testing/index') },
  { find: /^(?:\.\.\/)+src\/(.*)\.js$/, replacement: source('$1') },
]

/** `engine` is what `serverForTest` stores in. */
function project(engine: 'sqlite' | 'postgres', files: string, exclude: string[] = []) {
  return {
    resolve: { alias },
    test: {
      name: engine,
      include: [files],
      exclude,
      provide: { engine },
      env: engine === 'postgres' ? { OUTSTATION_SECRET_KEY: 'k'.repeat(32) } : {},
      // Loading the server anew for each file would take a third of the time.
      isolate: false,
      server: { deps: { external: [/\/\.compiled\//] } },
      // Servers that live for one test make mostly short-lived garbage.
      execArgv: ['--max-semi-space-size=64'],
      setupFiles: 'test/support/set-up-file.ts',
      restoreMocks: true,
      testTimeout: 60_000,
      hookTimeout: 60_000,
      expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 10 } },
    },
  }
}

/** What these test lies in the device or above the store, so one engine is enough. */
const ABOVE_THE_STORE = [
  'test/automation/{expressions,rule-access,timetable,webhooks}.test.ts',
  'test/client/{journal,live,manual,obstacles,sign-in,stores,tabs}.test.ts',
  'test/http/graphql.test.ts',
  'test/transfer/{cli,export,files,values}.test.ts',
  'test/modules/{endpoints,invokers}.test.ts',
]

const onPostgres = project(
  'postgres',
  'test/{access,automation,client,http,kernel,modules,sync,transfer}/**/*.test.ts',
  ABOVE_THE_STORE,
)

/** Files that run alone, and only while their variable is set. */
const ON_REQUEST = { WRITE_FIXTURE: 'test/formats/write-fixture.ts', SAMBA: 'test/ldap/samba.ts' }
const [, requested] = Object.entries(ON_REQUEST).find(([name]) => process.env[name]) ?? []

const projects = requested
  ? [project('sqlite', requested)]
  : [project('sqlite', 'test/**/*.test.ts'), ...(postgresFolder ? [onPostgres] : [])]

/** The longest file goes first, or it would end the run alone while the other cores idle. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const sorted = await super.sort(files)
    const isLongest = ({ moduleId }: TestSpecification) => moduleId.endsWith('/cities.test.ts')
    return [...sorted.filter(isLongest), ...sorted.filter((file) => !isLongest(file))]
  }
}

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // The default leaves a core idle, which on a small machine doubles the time.
    maxWorkers: '100%',
    sequence: { sequencer: LongestFirst },
    projects,
  },
})
