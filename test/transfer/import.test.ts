import { expect, inject, onTestFinished, test, vi } from 'vitest'
import { TRANSFER_LIMITS } from '../../src/kernel/transfer/limits.js'
import { hold, ITEM, placesOf, transfersOf, useShop } from './support.js'

const shop = useShop()
const NOTHING = { created: 0, updated: 0 }

test('rows find their records by id or by a unique field, and change only what differs', async () => {
  const admin = await shop.tenant()
  const items = admin.data(ITEM)
  expect(await admin.import(ITEM, 'id,code,name,stock\none,A,Pump,1\n,B,Hose,2')).toEqual({
    created: 2,
    updated: 0,
    errors: [],
  })
  expect(await admin.import(ITEM, 'id,name\none,')).toEqual({ created: 0, updated: 1, errors: [] })
  expect(await admin.import(ITEM, 'code,stock\nA,5\nB,2\nC,3', { key: 'code' })).toEqual({
    created: 1,
    updated: 2,
    unchanged: 1,
    errors: [],
  })
  expect(await items.list({ sort: ['code'] })).toMatchObject([
    { id: 'one', name: null, stock: 5, _rev: 3 },
    { name: 'Hose', _rev: 1 },
    { code: 'C', grade: 1, number: 3 },
  ])
  expect(placesOf(await admin.import(ITEM, 'code\nD\nD', { key: 'code' }))).toEqual([
    '3 code repeated',
  ])
  expect((await admin.import(ITEM, 'name\na', { key: 'name' })).detail).toContain('one of id, code')
  expect((await admin.import(ITEM, 'name\na', { key: 'code' })).detail).toContain('no column')
})

const MIXED =
  'Code,Name,Site code\nA,With site,\nA,Twin,\nB,Refused,\nC,Crash,\nD,Lost,nowhere\nE,Fine,made'
const MIXED_ERRORS = ['3 Code taken', '4 null recalled', '5 null internal', '6 Site code not_found']

test('one bad row undoes all, hooks included, unless the good rows are asked for', async () => {
  const admin = await shop.tenant()
  const refused = await admin.import(ITEM, MIXED)
  expect([refused, placesOf(refused)]).toMatchObject([NOTHING, MIXED_ERRORS])
  expect(JSON.stringify(refused)).not.toContain('secret detail')
  expect(shop.log.lines.at(-1)).toMatchObject({ row: 5, err: { message: 'A secret detail' } })
  expect([await admin.data(ITEM).count(), await admin.data('shop/site').count()]).toEqual([0, 0])

  const partial = await admin.import(ITEM, MIXED, { atomic: false })
  expect([partial, placesOf(partial)]).toMatchObject([{ created: 2, skipped: 4 }, MIXED_ERRORS])
  expect(await admin.lines(ITEM, 'number,code,site.code')).toEqual(['1,A,', '2,E,made'])
})

test('a dry run leaves no record, number, change or audit entry, and an import all of them', async () => {
  const admin = await shop.tenant()
  await admin.data('core/auditRule').create({ operation: 'shop/item.create' })
  const device = await admin.connect({ sync: { [ITEM]: {}, 'shop/site': {} } })
  const traces = async () => {
    await device.sync()
    return {
      numbers: (await device.model(ITEM).list()).map(({ number }) => number),
      sites: await admin.data('shop/site').count(),
      audited: await admin.data('core/audit').count({ where: { operation: 'shop/item.create' } }),
    }
  }
  const file = 'name\nWith site\nPlain'
  const expected = { created: 2, updated: 0, errors: [] }
  expect(await admin.import(ITEM, file, { dryRun: true })).toEqual(expected)
  expect(await traces()).toEqual({ numbers: [], sites: 0, audited: 0 })
  expect(await admin.import(ITEM, file)).toEqual(expected)
  expect(await traces()).toEqual({ numbers: [1, 2], sites: 1, audited: 2 })
})

test('a row may refer to later rows, to itself, and in a circle', async () => {
  const admin = await shop.tenant()
  const rows = ['leaf,branch', 'branch,root', 'root,', 'self,self', 'x,y', 'y,x', 'z,x']
  const file = ['code,parent.code', ...rows].join('\n')
  expect(await admin.import('shop/unit', file)).toEqual({ created: 7, updated: 0, errors: [] })
  expect(await admin.lines('shop/unit', 'code,parent.code', { sort: 'code' })).toEqual(
    rows.toSorted(),
  )
  expect(await admin.lines('shop/unit', 'code', { where: { _rev: 2 } })).toEqual(['self', 'x'])
  expect(await admin.import('shop/unit', file, { key: 'code' })).toMatchObject({
    updated: 7,
    unchanged: 7,
  })
  const byId = await admin.import('shop/unit', 'id,code,parent\nu1,u1,u2\nu2,u2,\nu3,u3,u4')
  expect(placesOf(byId)).toEqual(['4 parent not_found'])
})

test('only so much may wait in memory for a later row', async () => {
  const admin = await shop.tenant()
  vi.spyOn(TRANSFER_LIMITS, 'sizeAtOnce', 'get').mockReturnValue(200)
  const leaves = ['a', 'b', 'c', 'd', 'e'].map((code) => `${code},root`)
  const run = (rows) =>
    admin.import('shop/unit', ['code,parent.code', ...rows].join('\n'), { atomic: false })
  expect(await run([...leaves, 'root,'])).toMatchObject({
    status: 413,
    detail: expect.stringContaining('refer to later ones'),
  })
  expect(await run(['root,', ...leaves])).toMatchObject({ created: 6 })

  vi.spyOn(TRANSFER_LIMITS, 'referredTo', 'get').mockReturnValue(2)
  expect((await run(['x,a', 'y,b', 'z,c'])).detail).toContain('refer to more than 2 records')
})

test("an import has its caller's rights, and shows nothing of what they cannot read", async () => {
  const admin = await shop.tenant()
  const ana = await admin.member('ana')
  const lookUp = () => ana.import(ITEM, 'site.code,spares.code\nS1,\n,"S1, S2"')
  const whileAbsent = await lookUp()
  await admin.import('shop/site', 'code\nS1\nS2')
  expect(await lookUp()).toEqual(whileAbsent)
  expect(placesOf(whileAbsent)).toEqual(['2 site.code not_found', '3 spares.code not_found'])

  await admin.import(ITEM, 'code,cost,grade,pin,spares.code\nA,9.5,3,4711,"S1, S2"')
  await ana.import(ITEM, 'code,grade\nB,1')
  const refused = await ana.import(ITEM, 'code,name,cost,grade\nA,Mine,,3\nB,,1,\nC,,,2', {
    key: 'code',
  })
  expect(placesOf(refused)).toEqual(['2 null forbidden', '3 cost forbidden', '4 grade forbidden'])
  // Her own export has a record and fields that she cannot write.
  expect(await ana.import(ITEM, await ana.export(ITEM))).toMatchObject({ unchanged: 2, errors: [] })
  expect(await admin.import(ITEM, 'code,pin\nA,', { key: 'code' })).toMatchObject({ unchanged: 1 })
  expect(
    (await shop.server.anonymous.request('POST', `/api/import/${ITEM}`, 'name\na')).status,
  ).toBe(401)
})

test('a column of keys leaves alone the references that it cannot name', async () => {
  const admin = await shop.tenant()
  const ana = await admin.member('ana')
  await admin.import('shop/site', 'id,code\nhidden,H\nnamed,N\nbare,')
  const grant = { subject: `user:${ana.id}`, operation: 'read', model: 'shop/site' }
  for (const record of ['named', 'bare'])
    await admin.data('core/grant').create({ ...grant, record })
  await ana.import(ITEM, 'id,site\npump,bare\nhose,')
  await admin.data(ITEM).update('hose', { site: 'hidden', spares: ['hidden', 'named', 'bare'] })

  const file = await ana.export(ITEM, { fields: 'id,site.code,spares.code' })
  expect(await ana.import(ITEM, file)).toMatchObject({ unchanged: 2 })
  await ana.import(ITEM, 'id,site.code,spares.code\nhose,N,')
  expect(await ana.data(ITEM).get('hose')).toMatchObject({
    site: 'named',
    spares: ['hidden', 'bare'],
  })
  await ana.import(ITEM, 'id,site.code\nhose,')
  expect((await ana.data(ITEM).get('hose')).site).toBeNull()
})

test('a row that names an unknown model is not taken for one of the base model', async () => {
  const admin = await shop.tenant()
  const result = await admin.import('shop/asset', '_model,name\nshop/asset,a\n,b\nshop/pmup,c')
  expect(placesOf(result)).toEqual(['4 _model choice'])
  expect(result.errors[0].message).toContain('shop/pump')
})

test('a key finds the record of its own tenant before one that another has shared', async () => {
  const [admin, other] = [await shop.tenant(), await shop.tenant()]
  const shared = await other.data('shop/site').create({ code: 'S1' })
  const grant = { effect: 'allow', operation: 'read', model: 'shop/site', record: shared.id }
  await other.data('core/grant').create({ ...grant, subject: `tenant:${admin.tenant.id}` })
  await admin.import(ITEM, 'site.code\nS1')
  expect(await admin.import('shop/site', 'id,code\nours,S1', { key: 'code' })).toMatchObject({
    created: 1,
  })
  await admin.import(ITEM, 'site.code\nS1')
  expect(await admin.data(ITEM).list()).toMatchObject([{ site: shared.id }, { site: 'ours' }])
})

test("an API key's scope holds for both directions", async () => {
  const admin = await shop.tenant()
  const keyFor = async (...scope) => {
    const expiresAt = new Date(Date.now() + 3_600_000).toISOString()
    const { key } = await admin.call('core/createApiKey', { name: 'ci', scope, expiresAt })
    return transfersOf(shop.server, { token: key })
  }
  const [reader, creator] = [await keyFor('shop/item.read'), await keyFor('shop/item.create')]
  await admin.import('shop/site', 'code\nS1')
  await admin.import(ITEM, 'code,site.code\nA,S1')
  expect(await reader.import(ITEM, 'code\nB')).toMatchObject({ status: 403 })
  expect(await reader.lines(ITEM, 'code,site.code')).toEqual(['A,'])
  expect((await creator.send(`export/${ITEM}`, {})).status).toBe(403)
  const result = await creator.import(ITEM, 'code,site.code\nA,\nB,S1', { key: 'code' })
  expect(placesOf(result)).toEqual(['2 code taken', '3 site.code not_found'])
})

test('users are imported with their passwords and roles', async () => {
  const admin = await shop.tenant()
  await admin.data('core/role').create({ name: 'buyer' })
  await admin.import('core/user', 'login,password,roles.name\nbea,correct horse,buyer')
  const credentials = { login: 'bea', password: 'correct horse', tenant: admin.tenant.name }
  expect((await shop.server.anonymous.request('POST', '/api/auth/login', credentials)).status).toBe(
    200,
  )
  expect(await admin.lines('core/user', 'roles.name', { where: { login: 'bea' } })).toEqual([
    '"[""buyer""]"',
  ])
})

test('no more errors are listed than can be read', async () => {
  const admin = await shop.tenant()
  const result = await admin.import(ITEM, `stock\n${'many\n'.repeat(1001)}`)
  expect([result.errors.length, result.hasMoreErrors]).toEqual([1000, true])
})

function holdImport(onArrival: () => Promise<unknown>) {
  hold.wait = async () => void (await onArrival())
  onTestFinished(() => {
    hold.wait = async () => {}
  })
}

test('an upload that stalls keeps no writer waiting, and progress comes before the result', async () => {
  const admin = await shop.tenant()
  const { readable, writable } = new TransformStream()
  const upload = writable.getWriter()
  const init = { method: 'POST', body: readable, duplex: 'half' }
  const answer = admin.send(
    `import/${ITEM}`,
    {},
    { ...init, headers: { accept: 'application/x-ndjson' } },
  )
  await upload.write(Buffer.from('code\nA\n'))
  await admin.data(ITEM).create({ code: 'Meanwhile' })
  await upload.write(Buffer.from('B\n'))
  await upload.close()
  const lines = (await (await answer).text())
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(lines.map(({ progress }) => progress?.phase)).toEqual(
    expect.arrayContaining(['checking', 'writing']),
  )
  expect(lines.at(-1)).toEqual({ result: { created: 2, updated: 0, errors: [] } })
})

test('an import whose client leaves is undone', async () => {
  const admin = await shop.tenant()
  const leaving = new AbortController()
  holdImport(async () => {
    leaving.abort()
    await admin.data(ITEM).count()
    await admin.data(ITEM).count()
  })
  const init = { method: 'POST', body: 'code,name\nA,\nB,Held', signal: leaving.signal }
  await expect(admin.send(`import/${ITEM}`, {}, init)).rejects.toThrow('aborted')
  // This waits for the import's transaction, and would clash with its first row.
  await admin.data(ITEM).create({ code: 'A' })
  expect(await admin.lines(ITEM, 'code')).toEqual(['A'])
})

/** Each row that is called Held seems to take this long. */
function slowDownRows(seconds: number) {
  const now = performance.now.bind(performance)
  let skipped = 0
  vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped)
  holdImport(async () => {
    skipped += seconds * 1000
  })
}

const SLOW = 'code,name\nA,Held\nB,Held\nC,Held\nD,'

test("only an administrator's import may outlast the deadline of a transaction", async () => {
  const admin = await shop.tenant()
  const ana = await admin.member('ana')
  slowDownRows(6)
  for (const options of [{}, { dryRun: true, atomic: false }]) {
    expect(await ana.import(ITEM, SLOW, options)).toMatchObject({
      status: 413,
      detail: expect.stringMatching(/more than 10 seconds.*atomic=false/),
    })
  }
  expect(await admin.import(ITEM, SLOW, { dryRun: true })).toMatchObject({ created: 4 })
  expect(await admin.data(ITEM).count()).toBe(0)
  expect(await ana.import(ITEM, SLOW, { atomic: false })).toEqual({
    created: 4,
    updated: 0,
    errors: [],
  })
})

test("an administrator's import is undone after ten minutes", async () => {
  const admin = await shop.tenant()
  slowDownRows(301)
  expect((await admin.import(ITEM, SLOW)).detail).toContain('more than 600 seconds')
  expect(await admin.data(ITEM).count()).toBe(0)
})

test('a file may have only so many rows, and fewer in one transaction', async () => {
  const admin = await shop.tenant()
  expect(
    await admin.import(ITEM, `{}${'\n'.repeat(1_048_576)}{}`, { atomic: false }),
  ).toMatchObject({
    status: 413,
    detail: expect.stringContaining('more than 1048576 rows'),
  })
  vi.spyOn(TRANSFER_LIMITS, 'rowsAtOnce', 'get').mockReturnValue(2)
  for (const options of [{}, { dryRun: true, atomic: false }]) {
    expect(await admin.import(ITEM, 'name\na\nb\nc', options)).toMatchObject({
      status: 413,
      detail: expect.stringMatching(/may have 2 rows.*atomic=false/),
    })
  }
  await admin.import(ITEM, 'name\na\nb')
  await admin.import(ITEM, 'name\nc\nd\ne', { atomic: false })
  expect(await admin.lines(ITEM, 'name')).toEqual(['a', 'b', 'c', 'd', 'e'])
})

test('a user may run four imports at a time, and holds up nobody else', async () => {
  const admin = await shop.tenant()
  const ana = await admin.member('ana')
  const uploads = []
  const answers = Array.from({ length: 5 }, () => {
    const body = new ReadableStream({ start: (upload) => void uploads.push(upload) })
    uploads.at(-1).enqueue(Buffer.from('name\na'))
    return admin.send(`import/${ITEM}`, {}, { method: 'POST', body, duplex: 'half' })
  })
  expect((await Promise.race(answers)).status).toBe(429)
  expect((await admin.send(`export/${ITEM}`, { format: 'xlsx' })).status).toBe(429)
  expect(await ana.import(ITEM, 'name\nb')).toMatchObject({ created: 1 })

  for (const upload of uploads) upload.close()
  const statuses = (await Promise.all(answers)).map(({ status }) => status)
  expect(statuses.sort()).toEqual([200, 200, 200, 200, 429])
  expect(await admin.import(ITEM, 'name\nc')).toMatchObject({ created: 1 })
})

// SQLite never runs one again.
if (inject('engine') === 'postgres')
  test('a transaction that is run again counts once', async () => {
    const admin = await shop.tenant()
    const { id } = await admin.data(ITEM).create({ code: 'Z' })
    let attempts = 0
    holdImport(async () => ++attempts === 1 && admin.data(ITEM).update(id, { stock: 1 }))
    const result = await admin.import(ITEM, 'code,name\nA,Held\nZ,Last', { key: 'code' })
    expect([attempts, result]).toEqual([2, { created: 1, updated: 1, errors: [] }])
  })
