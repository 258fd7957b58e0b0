const MODULE = `import { defineModule, f, model, z } from 'outstation'

export default defineModule({
  name: 'todo',
  version: '1.0.0',
  models: {
    // Served at /api/data/todo/task, and synced to clients as 'todo/task'.
    task: model({
      fields: {
        title: f.text({ required: true, max: 200 }),
        done: f.boolean({ default: false }),
      },
      // Everyone who is signed in keeps a list of their own.
      access: [
        { to: 'authenticated', allow: ['create'] },
        { to: 'authenticated', allow: ['read', 'update', 'delete'], where: { createdBy: '$user' } },
      ],
    }),
  },
}).actions((action) => ({
  // Served at /api/actions/todo/finish.
  finish: action({
    input: z.object({ task: z.string() }),
    access: 'authenticated',
    run: (input, ctx) => ctx.data('task').update(input.task, { done: true }),
  }),
}))
`

const SETTINGS = `# Every setting is optional. The first group shows the defaults.
# \${NAME} in a value reads the environment variable NAME.

# host: 127.0.0.1         # 0.0.0.0 accepts connections from other machines
# port: 4000
# trustProxy: []          # reverse proxies in front of the server, such as [loopback]
# cors:
#   origins: []           # web apps served elsewhere, such as [http://localhost:5173]
# outbound:
#   allow: []             # private addresses that external services may have, such as [loopback]
# modules: []             # optional built-in modules, such as [graphql]
# console:
#   enabled: true         # the admin console, at /console
# files:
#   maxMegabytes: 5000    # of one file
# log:
#   level: info           # debug, info, warn, error or silent
#   requests: false       # true logs a line for each request
# sessions:
#   tokenMinutes: 60
#   refreshDays: 90       # how long a device may stay away and still be signed in
# jobs:
#   concurrency: 8
#   leaseSeconds: 30
# changeLog:
#   days: 30              # a device that stays away longer gets a full sync
# transactions:
#   deadlineSeconds: 10
# pdf:                    # with modules: [pdf]
#   fonts: []             # beside those for Latin, Greek and Cyrillic, such as [fonts/]
#   hosts: []             # where images may be fetched from, such as [cdn.example.com]
#   timeoutSeconds: 30
#   memoryMegabytes: 1024
#   concurrency: 2
#   engine: builtin       # or chromium, with chromiumPath
# postgres:
#   connections: 21

# These have no default.
# database: \${DATABASE_URL}   # PostgreSQL in place of SQLite
# tls:                        # HTTPS; paths start from this folder
#   cert: tls/fullchain.pem
#   key: tls/privkey.pem
# backups:
#   folder: /var/backups/app  # for those made in the console, in place of data/backups
# metrics:
#   token: \${METRICS_TOKEN}   # lets Prometheus read /metrics; at least 32 characters
`

const GIT_IGNORE = `# The database and the keys
/data/
/tls/
node_modules/
`

/** What `outstation init` writes, by path in the project. */
export const STARTER_FILES = {
  'modules/todo.ts': MODULE,
  'outstation.yaml': SETTINGS,
  '.gitignore': GIT_IGNORE,
}
