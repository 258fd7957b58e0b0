import { defineModule, z } from 'outstation'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { graphql, WITH_GRAPHQL } from '../support/graphql.js'
import { recordingLog, startServer } from '../support/servers.js'
import { startSite } from './support.js'

// What the module needs of the module API, and every other module has too.

const reports = defineModule({ name: 'reports', version: '1.0.0' }).actions((action) => ({
  list: action({
    input: z.object({
      name: z.string().default('list.csv'),
      warnings: z.array(z.string()).default([]),
    }),
    output: z.file().mime('text/csv'),
    run: ({ name, warnings }) =>
      Object.assign(new File(['a,b'], name, { type: 'text/csv' }), { warnings }),
  }),
  read: action({ run: async (_, ctx) => (await ctx.call('list')).text() }),
  undeclared: action({ run: () => new File([], 'a') }),
  get: action({ input: z.string(), transaction: false, run: (url, ctx) => ctx.fetch(url) }),
}))

const AS_JSON = { name: 'list.csv', type: 'text/csv', size: 3, base64: btoa('a,b'), warnings: [] }
const log = recordingLog()
let server, admin

beforeAll(async () => {
  server = await startServer({ modules: [reports], settings: WITH_GRAPHQL, log })
  admin = server.admin
})
afterAll(() => server.close())

test('a file is sent as a download, whatever its name and its warnings hold', async () => {
  const input = { name: '../"ő"\r\n.csv', warnings: ['ő\r\n', ...Array(50).fill('x'.repeat(999))] }
  const { headers, body } = await admin.request('POST', '/api/actions/reports/list', input)
  expect(body).toBe('a,b')
  expect(headers.get('content-type')).toBe('text/csv')
  expect(headers.get('content-disposition')).toBe(
    `attachment; filename="..______.csv"; filename*=UTF-8''.._%22%C5%91%22__.csv`,
  )
  const warnings = JSON.parse(headers.get('x-warnings'))
  expect([warnings[0], warnings.at(-1)]).toEqual(['ő\r\n', 'And 44 more'])
})

test('ctx.call hands over the file itself', async () => {
  expect(await admin.call('reports/read')).toBe('a,b')
})

test('a client gets the file too', async () => {
  const file = await (await admin.connect()).call('reports/list', { name: "l''été.csv" })
  expect([file.name, file.type, await file.text()]).toEqual(["l''été.csv", 'text/csv', 'a,b'])
})

test('what carries only JSON gives it in base64', async () => {
  const execution = await admin
    .data('core/execution')
    .create({ name: 'a', operation: 'reports/list' })
  expect(await admin.call('core/runExecution', { id: execution.id })).toEqual(AS_JSON)
  expect(await admin.call('core/invoke', { action: 'list' })).toEqual({
    results: [{ module: 'reports', result: AS_JSON }],
  })
  const { data } = await graphql(
    admin,
    'mutation { run_reports_list { name type size base64 warnings } }',
  )
  expect(Object.values(data)).toEqual([AS_JSON])
})

test('the API description has its media type', async () => {
  const { paths } = (await admin.request('GET', '/api/openapi.json')).body
  expect(paths['/api/actions/reports/list'].post.responses[200].content).toEqual({
    'text/csv': { schema: { type: 'string', format: 'binary' } },
  })
})

test('a file that was not declared fails, and the log says what to do', async () => {
  await expect(admin.call('reports/undeclared')).rejects.toMatchObject({ status: 500 })
  expect(log.lines.at(-1).err.message).toContain('without output: z.file()')
})

test('ctx.fetch reaches no private address that the operator has not allowed', async () => {
  const site = await startSite()
  onTestFinished(site.close)
  await expect(admin.call('reports/get', `${site.url}/?key=secret`)).rejects.toMatchObject({
    code: 'fetch_failed',
    message: `${site.host} has a private address. An operator can allow it with the setting outbound.allow`,
  })
  await expect(admin.call('reports/get', 'data:,a')).rejects.toMatchObject({ status: 400 })
  expect(site.requests).toEqual([])
})
