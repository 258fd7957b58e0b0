import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { projectForTest, runCli, writeFiles } from './cli.js'

/** Runs `outstation module` in a folder of its own, as someone with an empty home folder. */
export function workplaceForTest(environment = {}, files = {}) {
  const folder = projectForTest(files)
  const home = projectForTest()
  const run = (args: string[], { cwd = '.', env = {}, ...options } = {}) =>
    runCli(['module', ...args], {
      ...options,
      cwd: join(folder, cwd),
      env: { HOME: home, USERPROFILE: home, ...environment, ...env },
    })
  const exitingWith = (expected: number) => async (args: string[], options?) => {
    const { code, stdout, stderr } = await run(args, options)
    expect(code, stdout + stderr).toBe(expected)
    return stdout + stderr
  }
  const read = (path: string) => readFileSync(join(folder, path), 'utf8')

  return {
    folder,
    home,
    /** These two resolve with all that was printed. */
    succeed: exitingWith(0),
    fail: exitingWith(1),
    read,
    write: (added) => writeFiles(folder, added),
    replace(path: string, old: string, text: string) {
      expect(read(path)).toContain(old)
      writeFiles(folder, { [path]: read(path).replace(old, text) })
    },
  }
}
