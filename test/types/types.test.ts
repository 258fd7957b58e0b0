import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

// The samples import the package by its name, so they are checked against the built declarations.
test.each(['test/types/samples', 'examples/fieldwork'])(
  '%s compiles, and each line marked as a mistake does not',
  (project) => {
    const tsc = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], {
      encoding: 'utf8',
    })
    expect([tsc.stdout, tsc.status]).toEqual(['', 0])
  },
)
