import { defineModule } from 'outstation'
import { expect, test } from 'vitest'
import depot from '../console/depot/index.js'
import { serverForTest } from '../support/servers.js'

test('every link of the console gives its page, under a policy that allows nothing inline or foreign', async () => {
  const { anonymous } = await serverForTest()
  const { status, headers, body } = await anonymous.request(
    'GET',
    '/console/t/a%2Fb/data/x/y?record=1',
  )

  expect(status).toBe(200)
  expect(headers.get('cache-control')).toBe('no-cache')
  expect(headers.get('content-security-policy')).toMatch(
    /^default-src 'none'.*trusted-types 'none'$/,
  )
  expect(headers.get('content-security-policy')).not.toMatch(/unsafe|\*|http/)
  expect((await anonymous.request('GET', '/')).headers.get('location')).toBe('/console')

  const script = await anonymous.request('GET', /\/console\/assets\/[^"]+\.js/.exec(body)[0])
  expect(Object.fromEntries(script.headers)).toMatchObject({
    'content-encoding': 'gzip',
    'content-type': expect.stringContaining('javascript'),
    'cache-control': expect.stringContaining('immutable'),
  })
  for (const path of ['gone.js', '..%2F..%2Findex.js', '%2e%2e%5cindex.html', '%00']) {
    const missing = await anonymous.request('GET', `/console/assets/${path}`)
    expect([missing.status, missing.headers.get('cache-control')], path).toEqual([404, 'no-store'])
  }
})

test('the console can be switched off, together with its module', async () => {
  const { admin } = await serverForTest({ settings: { console: { enabled: false } } })
  expect((await admin.request('GET', '/console')).status).toBe(404)
  expect((await admin.request('GET', '/api/data/console/note')).status).toBe(404)
  expect((await admin.request('GET', '/')).headers.get('location')).toBe('/api/docs')
})

test("a module's pages are offered to those who may use them, and only its pages folder is served", async () => {
  const { admin, anonymous } = await serverForTest({ modules: [depot] })
  const pagesOf = async (user) =>
    (await user.request('GET', '/api/modules')).body.items.find(({ name }) => name === 'depot')
      .consolePages

  expect((await pagesOf(admin)).map(({ name }) => name)).toEqual(['stock', 'recounts'])
  const [stock, ...others] = await pagesOf(await admin.createUser({ login: 'ana' }))
  expect(others).toEqual([])
  expect((await anonymous.request('GET', stock.script)).body).toContain('Out of stock')
  for (const path of [
    'depot/1.2.0/..%2Findex.ts',
    'depot/9.0.0/stock.js',
    'core/1.0.0/index.js',
    'depot/1.2.0/',
  ]) {
    expect((await anonymous.request('GET', `/console/module-files/${path}`)).status, path).toBe(404)
  }
})

test.each([
  ['missing.js', 'missing.js is not in the folder that pages names'],
  ['../index.js', 'must be a path such as'],
])('a page whose script is %s stops the start', async (script, message) => {
  const pages = new URL('../console/depot/public', import.meta.url)
  const module = defineModule({
    name: 'odd',
    version: '1.0.0',
    pages,
    consolePages: { a: { label: 'A', script } },
  })
  await expect(serverForTest({ modules: [module] })).rejects.toThrow(message)
})
