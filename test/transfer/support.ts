import { defineModule, f, model, OutstationError } from 'outstation'
import { afterAll, beforeAll } from 'vitest'
import { recordingLog, startServer } from '../support/servers.js'

export const FORMATS = ['csv', 'xlsx', 'json', 'jsonl']
export const ITEM = 'shop/item'

export const shop = defineModule({
  name: 'shop',
  version: '1.0.0',
  models: {
    site: model({ fields: { code: f.text({ unique: true }), name: f.text() } }),
    item: model({
      fields: {
        code: f.text({ unique: true }),
        name: f.text(),
        number: f.serial(),
        unitPrice: f.decimal(),
        stock: f.integer({ label: 'In store' }),
        weight: f.number(),
        active: f.boolean(),
        since: f.date(),
        checkedAt: f.datetime(),
        state: f.choice(['open', 'done', '007']),
        place: f.point(),
        specs: f.json(),
        site: f.ref('site'),
        spares: f.refs('site'),
        manual: f.file(),
        cost: f.decimal({ readBy: ['role:buyer'] }),
        grade: f.integer({ default: 1, writeBy: ['role:buyer'] }),
        pin: f.secret(),
      },
      access: [{ to: 'authenticated', allow: ['read', 'create'] }],
    }),
    unit: model({
      fields: { code: f.text({ unique: true, required: true }), parent: f.ref('unit') },
    }),
    asset: model({ fields: { name: f.text() } }),
    pump: model({ extends: 'asset', fields: { size: f.number() } }),
    memo: model({ extends: 'asset', fields: { size: f.text() } }),
    note: model({ dynamic: true, fields: { title: f.text() } }),
  },
}).hooks({
  item: {
    async beforeCreate(item, ctx) {
      if (item.name === 'Refused') throw new OutstationError('recalled', 'This was recalled')
      if (item.name === 'Crash') throw new Error('A secret detail')
      if (item.name === 'With site') await ctx.data('site').create({ code: 'made' })
      if (item.name === 'Held') await hold.wait()
    },
  },
})

/** Lets a test stop an import at the row that is called Held. */
export const hold = { wait: async () => {} }

/** One server for the file. `tenant` gives each test the administrator of an empty one. */
export function useShop() {
  const context = { server: undefined, log: recordingLog(), tenant }
  let tenants = 0
  async function tenant() {
    return transfersOf(context.server, await context.server.admin.createTenant(`t${++tenants}`))
  }
  beforeAll(async () => {
    context.server = await startServer({ modules: [shop], log: context.log })
  })
  afterAll(() => context.server.close())
  return context
}

export function transfersOf({ url }, user) {
  const send = (path, options, init = {}) => {
    const query = Object.entries(options).map(([name, value]) => [
      name,
      typeof value === 'object' ? JSON.stringify(value) : String(value),
    ])
    const headers = { authorization: `Bearer ${user.token}`, ...init.headers }
    return fetch(`${url}/api/${path}?${new URLSearchParams(query)}`, { ...init, headers })
  }
  return {
    ...user,
    send,
    /** The result, or the problem. */
    import: async (name, body, options = {}) =>
      (await send(`import/${name}`, options, { method: 'POST', body })).json(),
    export: async (name, options = {}) =>
      Buffer.from(await (await send(`export/${name}`, options)).arrayBuffer()),
    /** The lines of a CSV export. */
    async lines(name, fields, options = {}) {
      const text = await (await send(`export/${name}`, { fields, ...options })).text()
      return text.split('\r\n').slice(1, -1)
    },
    member: async (login, roles = []) =>
      transfersOf({ url }, await user.createUser({ login, roles })),
  }
}

export function placesOf({ errors }) {
  return errors.map(({ row, column, code }) => `${row} ${column} ${code}`)
}
