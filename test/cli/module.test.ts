import { once } from 'node:events'
import { readdirSync, truncateSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { URI } from 'otpauth'
import { expect, onTestFinished, test } from 'vitest'
import { version } from '../../package.json'
import { tarOf } from '../support/archives.js'
import { workplaceForTest } from '../support/module-cli.js'
import { recordingLog, serverForTest } from '../support/servers.js'

const NOTES = { name: 'notes', version: '1.0.0' }
const QUICK_PUSH = ['push', 'notes', '--no-check']

async function operatorForTest() {
  const server = await serverForTest({ log: recordingLog() })
  const { admin, url } = server
  return {
    ...server,
    ...workplaceForTest({ OUTSTATION_URL: url, OUTSTATION_PASSWORD: admin.password }),
    async addField(name, field) {
      const { item } = (await admin.call('core/getModule', NOTES)).models
      const model = { ...item, fields: { ...item.fields, [name]: field } }
      await admin.call('core/setModel', { module: 'notes', version: '1.0.0', name: 'item', model })
    },
  }
}

test('a new module is checked, pushed with its library, released, listed and removed', async () => {
  const { admin, succeed, fail, write, replace } = await operatorForTest()
  const other = await admin.createTenant('other')
  await succeed(['new', 'notes'])
  write({
    'notes/package.json': '{"dependencies":{"shout":"1"}}',
    'notes/node_modules/shout/package.json': '{"type":"module","main":"index.js"}',
    'notes/node_modules/shout/index.js': 'export const shout = (text) => text.toUpperCase()',
    'notes/node_modules/shout/index.d.ts': 'export function shout(text: string): string',
  })
  replace('notes/index.ts', 'import', "import { shout } from 'shout'\nimport")
  replace('notes/index.ts', 'item.title.trim()', 'shout(item.titel)')
  expect(await fail(['push', 'notes'])).toMatch(/index.ts\(\d+,\d+\).*'titel'[\s\S]*--no-check/)
  replace('notes/index.ts', 'titel', 'title')
  expect(await fail([...QUICK_PUSH, '--slim'])).toContain("Cannot find module 'shout'")

  await succeed(['push', '--tenant', 'other'], { cwd: 'notes' })
  expect(await other.data('notes/item').create({ title: 'a' })).toMatchObject({ title: 'A' })
  expect(await succeed(['list'])).toMatch(/^notes +1.0.0 +uploaded +private to other$/m)
  await succeed(['release', 'notes@1.0.0'])
  expect(await admin.call('notes/count')).toBe(0)
  await succeed(['unrelease', 'notes@1.0.0'])
  await expect(admin.call('notes/count')).rejects.toMatchObject({ status: 404 })
  await succeed(['remove', 'notes@1.0.0'])
  await expect(other.call('notes/count')).rejects.toMatchObject({ status: 404 })

  // Each of the six commands that reached the server, and no other, ended its session.
  expect(await admin.data('core/audit').count({ where: { operation: 'auth/logout' } })).toBe(6)
})

test('a change through the API survives a push, and a pull keeps hooks and unpushed models', async () => {
  const { admin, succeed, fail, read, write, replace, addField } = await operatorForTest()
  await succeed(['new', 'notes'])
  replace('notes/models.ts', 'max: 200', 'max: 100')
  await succeed(QUICK_PUSH)
  await addField('pinned', { kind: 'boolean', default: true })
  expect(await fail(QUICK_PUSH)).toContain('Pull first, or push with --force')

  replace('notes/index.ts', 'trim()', 'toUpperCase()')
  const index = read('notes/index.ts')
  expect(await succeed(['pull'], { cwd: 'notes' })).toContain('otherwise: index.ts')
  expect(read('notes/models.ts')).toContain('pinned: f.boolean({ default: true })')

  replace('notes/models.ts', 'max: 100', 'max: 50')
  const mine = read('notes/models.ts')
  await addField('stars', { kind: 'integer', default: null })
  expect(await fail(['pull', 'notes'])).toContain('has changes that pulling would lose')
  write({ 'notes/models.ts.bak': 'An earlier copy' })
  await succeed(['pull', 'notes', '--force'])
  expect(
    ['index.ts', 'models.ts.bak', 'models.ts.2.bak'].map((name) => read(`notes/${name}`)),
  ).toEqual([index, 'An earlier copy', mine])
  expect(read('notes/models.ts')).toContain('stars: f.integer(),')

  // What was pulled is remembered in an archive too.
  await succeed(['pack', 'notes'])
  await succeed(['push', 'notes-1.0.0.tgz'])
  const item = await admin.data('notes/item').create({ title: 'a', stars: 2 })
  expect(item).toMatchObject({ title: 'A', pinned: true, stars: 2 })
  await succeed(['pull', 'notes@1.0.0', '--dir', 'copy'])
  expect([read('copy/index.ts'), read('copy/models.ts')]).toEqual([index, read('notes/models.ts')])
})

test('a module that does not use the pulled models cannot be pushed without --force', async () => {
  const { admin, succeed, fail, write, addField } = await operatorForTest()
  write({
    'notes/index.js': `import { defineModule, model } from 'outstation'
      export default defineModule({ name: 'notes', version: '1.0.0', models: { item: model({ fields: {} }) } })`,
  })
  await succeed(['push', 'notes'])
  await addField('pinned', { kind: 'boolean' })
  expect(await succeed(['pull', 'notes'])).toContain('does not use the pulled models')
  expect(await fail(['push', 'notes'])).toContain('changed through the API')
  await succeed(['push', 'notes', '--force'])
  expect(await admin.data('notes/item').create({})).not.toHaveProperty('pinned')
})

test('models made through the API come back the same through TypeScript, whatever their texts', async () => {
  const { admin, succeed, read } = await operatorForTest()
  const label = `'"\`\${process.exit()} */ \\' + x + '\n\r\u2028\u202e</script> Łódź 😀`
  const fields = {
    text: { kind: 'text', label, pattern: '^\\d+$', fold: true, readBy: ["role:o'c"] },
    choice: { kind: 'choice', choices: [label, 'b'], default: 'b' },
    json: { kind: 'json', default: { [label]: [1, null, { kind: 'text' }], 'a-b': -1.5e-7 } },
    point: { kind: 'point', default: { lat: 1, lon: 2 } },
    decimal: { kind: 'decimal', scale: 2, min: '0' },
    parent: { kind: 'ref', to: 'item', onDelete: 'cascade' },
    crew: { kind: 'refs', to: 'core/user', default: [] },
    ...Object.fromEntries(
      ['integer', 'number', 'boolean', 'date', 'datetime', 'serial', 'secret'].map((kind) => [
        kind,
        { kind },
      ]),
    ),
  }
  const access = [{ to: 'authenticated', allow: ['read'], where: { createdBy: '$user' } }]
  const models = {
    item: {
      description: label,
      fields,
      indexes: [['choice', 'date']],
      access,
      creatorAccess: false,
    },
    default: { extends: 'item', dynamic: true, fields: {} },
  }
  await admin.call('core/createModule', { name: 'base' })
  await admin.call('core/createModule', { ...NOTES, uses: { base: '^1' } })
  for (const [name, model] of Object.entries(models)) {
    await admin.call('core/setModel', { module: 'notes', version: '1.0.0', name, model })
  }
  const before = await admin.call('core/getModule', NOTES)

  await succeed(['pull', 'notes'])
  expect(read('notes/models.ts')).toContain("    parent: f.ref('item', { onDelete: 'cascade' }),\n")
  expect(read('notes/models.ts')).not.toMatch(/[\r\u2028\u202e]/)
  await succeed(['push', 'notes'])
  expect(await admin.call('core/getModule', NOTES)).toEqual({
    ...before,
    edit: null,
    hasArchive: true,
  })
})

test('a token is used as it is, a code is asked for, and only operators get in', async () => {
  const { admin, succeed, fail } = await operatorForTest()
  const other = await admin.createTenant('other')
  const listed = await succeed(['list', '--json'], { env: { OUTSTATION_TOKEN: admin.token } })
  expect(JSON.parse(listed)).toMatchObject([
    { name: 'console', origin: 'built-in' },
    { name: 'core', origin: 'built-in' },
  ])
  const env = { OUTSTATION_TENANT: 'other', OUTSTATION_PASSWORD: other.password }
  expect(await fail(['list'], { env })).toContain("Only the server's operators")

  const { uri } = await admin.call('core/beginTotp', { password: admin.password })
  const { recoveryCodes } = await admin.call('core/confirmTotp', {
    code: URI.parse(uri).generate(),
  })
  const refusal = await fail(['list'], { env: { OUTSTATION_DEBUG: '1' } })
  expect(refusal).toContain('Pass it as --code')
  expect(refusal).not.toContain(admin.password)
  await succeed(['list', '--code', recoveryCodes[0]])
})

test('upgrade adds what is missing, and notes the version only once the code compiles', async () => {
  const { folder, succeed, fail, read, write } = workplaceForTest()
  const manifest = (outstation) =>
    `{\n\t"name": "mine",\n\t"engines": {\n\t\t"outstation": "${outstation}"\n\t}\n}\n`
  write({ 'index.ts': "export { gone } from 'outstation'", 'package.json': manifest('^0.0.1') })
  expect(await fail(['upgrade'])).toContain("no exported member 'gone'")
  expect(read('package.json')).toBe(manifest('^0.0.1'))

  write({ 'index.ts': "export { f } from 'outstation'\nexport { join } from 'node:path'" })
  await succeed(['upgrade'])
  expect(read('package.json')).toBe(manifest(`^${version}`))
  expect(readdirSync(folder).sort()).toEqual([
    '.gitignore',
    'index.ts',
    'package.json',
    'tsconfig.json',
  ])
  write({ 'package.json': manifest('^999.0.0') })
  expect(await fail(['upgrade'])).toContain('Install a newer Outstation')
})

test('a mistake is explained before the server is asked, and a redirect is not followed', async () => {
  const asked = []
  const proxy = createServer((request, response) => {
    asked.push(request.url)
    response.writeHead(307, { location: '/elsewhere' }).end()
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void proxy.close())
  const { folder, succeed, fail, read } = workplaceForTest(
    { OUTSTATION_PASSWORD: 'unused', OUTSTATION_URL: `http://127.0.0.1:${proxy.address().port}` },
    {
      'mine/index.ts': '// Mine',
      'escaping.tgz': tarOf({ 'package/../escaped': 'x' }),
      'large.tgz': '',
    },
  )
  truncateSync(join(folder, 'large.tgz'), 51 * 1024 * 1024)
  const mistakes = [
    [['new', '../notes'], 'must be a small letter'],
    [['push'], 'npx outstation module new NAME'],
    [['push', 'escaping.tgz'], 'not a plain path'],
    [['push', 'large.tgz'], 'more than 50 MiB'],
    [['pull', 'notes', '--dir', '.'], "neither empty nor a module's folder"],
    [['remove', 'notes'], 'Give the version too'],
    [['list'], 'redirects. Give the address'],
  ]
  await Promise.all(
    mistakes.map(async ([args, reason]) => expect(await fail(args)).toContain(reason)),
  )
  expect(asked).toEqual(['/api/auth/login'])
  expect(await succeed(['new', 'notes', 'mine'])).toContain('Kept mine/index.ts')
  expect(read('mine/index.ts')).toBe('// Mine')
})
