import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { freePort } from './cluster.js'
import { folderForTest } from './servers.js'

const MISSING = 'rclone 1.65 or later was not found'

export const rclonePath = (process.env.PATH ?? '')
  .split(delimiter)
  .map((folder) => join(folder, 'rclone'))
  .find(
    (path) =>
      existsSync(path) && spawnSync(path, ['serve', 's3', '--help']).stdout.includes('--auth-key'),
  )

// On import, so that no suite can pass CI by way of `describe.skipIf(!rclonePath)`.
if (!rclonePath && process.env.CI) throw new Error(`${MISSING}, and CI must run the tests of S3`)
if (!rclonePath) console.warn(`${MISSING}, so the tests of S3 are skipped. Install it to run them.`)

/** An S3 server that checks signatures, with one bucket, which is the folder `folder`. */
export async function bucketForTest() {
  const [root, port] = [folderForTest(), await freePort()]
  const folder = join(root, 'bucket')
  mkdirSync(folder)
  const flags = ['--addr', `127.0.0.1:${port}`, '--auth-key', 'the-key,the-secret', '--config', '']
  const rclone = spawn(rclonePath, ['serve', 's3', root, ...flags], { stdio: 'ignore' })
  const exited = once(rclone, 'exit')
  const stop = async () => void (rclone.kill('SIGKILL') && (await exited))
  onTestFinished(stop)
  const url = `http://127.0.0.1:${port}/bucket`
  await expect.poll(() => fetch(url).then(() => true)).toBe(true)
  return {
    folder,
    stop,
    s3: { url, accessKeyId: 'the-key', secretAccessKey: 'the-secret', prefix: 'app/' },
  }
}
