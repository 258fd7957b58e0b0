import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { verifyArchive } from '../../src/server/backup/verify-archive.js'
import { folderForTest, recordingLog, serverForTest } from '../support/servers.js'

test('a running server backs itself up for its operators, and deletes only its own archives', async () => {
  const folder = join(folderForTest(), 'kept')
  const server = await serverForTest({ settings: { backups: { folder } } })
  const { admin } = server
  const other = await admin.createTenant('In the archive')
  await expect(other.call('core/createBackup')).rejects.toMatchObject({ status: 403 })
  expect(await admin.call('core/listBackups')).toEqual({ folder, items: [] })

  await admin.call('core/createBackup')
  await server.settleJobs()
  const [{ name, bytes }] = (await admin.call('core/listBackups')).items
  const file = join(folder, name)
  const handle = await open(file)
  await verifyArchive(handle).finally(() => handle.close())
  expect(String(gunzipSync(readFileSync(file)))).toContain('In the archive')
  expect(statSync(file)).toMatchObject({ size: bytes, mode: 0o100600 })

  writeFileSync(join(folder, 'notes.txt'), '')
  for (const wrong of ['notes.txt', `../kept/${name}`, '']) {
    await expect(admin.call('core/deleteBackup', { name: wrong })).rejects.toMatchObject({
      status: 404,
    })
  }
  await admin.call('core/deleteBackup', { name })
  expect((await admin.call('core/listBackups')).items).toEqual([])
})

test('a backup that cannot be written is kept as a failed job, with the reason', async () => {
  const folder = join(folderForTest(), 'a file')
  writeFileSync(folder, '')
  const server = await serverForTest({ settings: { backups: { folder } }, log: recordingLog() })
  const { job } = await server.admin.call('core/createBackup')
  await server.settleJobs()

  expect(await server.admin.data('core/job').get(job)).toMatchObject({
    state: 'failed',
    error: expect.stringContaining('a file'),
  })
})

test('asking again while a backup waits starts no second one', async () => {
  const { admin } = await serverForTest({ settings: { jobs: { concurrency: 0 } } })
  expect(await admin.call('core/createBackup')).toEqual(await admin.call('core/createBackup'))
})
