import { once } from 'node:events'
import { get as rawGet } from 'node:http'
import { defineModule, f, model, OutstationError } from 'outstation'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { recordingLog, serverForTest } from '../support/servers.js'

const feed = (version, events = []) =>
  defineModule({ name: 'feed', version, models: { item: model({ fields: { text: f.text() } }) } })
    .routes({
      show: {
        path: '/items/:id/*',
        access: 'authenticated',
        run: (request, { params }) => ({
          version,
          params,
          q: new URL(request.url).searchParams.get('q'),
        }),
      },
      hook: {
        method: 'POST',
        path: '/hook',
        access: 'public',
        runAs: 'owner',
        transaction: true,
        async run(request, ctx) {
          const text = await request.text()
          await ctx.data('item').create({ text })
          if (request.headers.get('authorization') !== 'Basic c2VjcmV0') {
            throw new OutstationError('forbidden', 'Wrong secret')
          }
          return new Response(`<ok>${text}</ok>`, {
            status: 202,
            headers: { 'content-type': 'text/xml' },
          })
        },
      },
      secret: { path: '/', run: () => 'for administrators' },
    })
    .sockets({
      echo: {
        access: 'role:listener',
        open: (socket, ctx) => socket.send(`hello ${ctx.user.login}`),
        async message(socket, data, ctx) {
          if (data === 'crash') throw new Error('A secret detail')
          await ctx
            .asOwner()
            .data('item')
            .create({ text: String(data) })
          socket.send(data)
        },
        close: () => events.push('closed'),
      },
    })

test('a fragment, which the router does not check, is no part of the path', async () => {
  const { url } = await serverForTest({ modules: [feed('1.0.0')] })
  const [response] = await once(rawGet(url, { path: '/api/routes/feed/items/a/b#%zz' }), 'response')
  expect(response.resume().statusCode).toBe(401)
})

test('a route gets its parameters, by version, behind its gate', async () => {
  const { admin, anonymous } = await serverForTest({ modules: [feed('1.0.0'), feed('2.0.0')] })
  const member = await admin.createUser({ login: 'member' })
  const get = (user, path) => user.request('GET', `/api/routes/${path}`)

  expect((await get(member, 'feed@1/items/a%2Fb/c/d?q=1')).body).toEqual({
    version: '1.0.0',
    params: { id: 'a/b', '*': 'c/d' },
    q: '1',
  })
  expect((await get(anonymous, 'feed/items/a/b')).status).toBe(401)
  expect((await get(member, 'feed')).status).toBe(403)
  expect((await get(admin, 'feed')).body).toBe('for administrators')
  expect((await get(admin, 'feed/hook')).status).toBe(404)
  expect((await get(admin, 'feed/items/%zz/b')).status).toBe(400)
  expect((await admin.request('POST', '/api/actions/feed/secret')).status).toBe(404)

  await admin.data('core/grant').create({ subject: `user:${member.id}`, operation: 'feed/secret' })
  expect((await get(member, 'feed')).status).toBe(200)
  const { paths } = (await member.request('GET', '/api/openapi.json')).body
  expect(paths['/api/routes/feed/items/{id}/{rest}'].get.operationId).toBe('feed.show')
})

test("a public route takes any body, another system's credentials, and a tenant", async () => {
  const { admin, anonymous } = await serverForTest({ modules: [feed('1.0.0')] })
  const other = await admin.createTenant('other')
  const post = (authorization) =>
    anonymous.request('POST', '/api/routes/feed/hook?tenant=other', 'a=1', {
      'content-type': 'application/x-www-form-urlencoded',
      authorization,
    })

  const { status, headers, body } = await post('Basic c2VjcmV0')
  expect([status, headers.get('content-type'), body]).toEqual([202, 'text/xml', '<ok>a=1</ok>'])
  expect((await post('Basic d3Jvbmc=')).status).toBe(403)
  expect(await other.data('feed/item').list()).toMatchObject([{ text: 'a=1' }])
})

async function listening(events?) {
  const server = await serverForTest({ modules: [feed('1.0.0', events)], log: recordingLog() })
  const user = await server.admin.createUser({ login: 'lisa', roles: ['listener'] })
  const open = ({ token }) => {
    const socket = new WebSocket(`${server.url}/api/sockets/feed/echo`, ['feed', `bearer.${token}`])
    onTestFinished(() => socket.terminate())
    const heard = []
    socket.on('message', (data) => heard.push(String(data)))
    const closed = new Promise((resolve) =>
      socket.on('close', (code, reason) => resolve(`${code} ${reason}`)),
    )
    return { socket, heard, closed }
  }
  return { ...server, user, open }
}

test('a socket handles its messages in order, and a failure closes it without its cause', async () => {
  const events = []
  const { user, open } = await listening(events)
  const { socket, heard, closed } = open(user)
  await once(socket, 'open')
  expect(socket.protocol).toBe('feed')
  for (const text of ['1', '2', '3', 'crash', '4']) socket.send(text)

  expect(await closed).toBe('4500 internal')
  expect(heard).toEqual(['hello lisa', '1', '2', '3'])
  await expect.poll(() => events).toEqual(['closed'])
})

test('a socket opens only past its gate, and closes as soon as that or its session ends', async () => {
  const { admin, user, open } = await listening()
  const outsider = await admin.createUser({ login: 'otto' })
  const [refusal] = await once(open(outsider).socket, 'error')
  expect(refusal.message).toMatch('403')

  const second = await admin.createUser({ login: 'sam', roles: ['listener'] })
  const [first, other] = [open(user), open(second)]
  await expect.poll(() => [...first.heard, ...other.heard]).toHaveLength(2)
  await admin.data('core/user').update(user.id, { roles: [] })
  expect(await first.closed).toBe('4403 forbidden')
  await second.request('POST', '/api/auth/logout', {})
  expect(await other.closed).toBe('4401 unauthenticated')
})
