import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { ProgressBar } from '../../src/cli/transfer/progress-bar.js'
import { projectForTest, runCli } from '../support/cli.js'
import { ITEM, useShop } from './support.js'

const shop = useShop()

test('the commands import a file, say which flag settles a doubt, and export', async () => {
  const admin = await shop.tenant()
  const cwd = projectForTest({ 'in.csv': 'Article;Since;Note\nPump;03/04/2026;x' })
  const env = { HOME: cwd, USERPROFILE: cwd, OUTSTATION_TOKEN: admin.token }
  const run = (...args) => runCli([...args, '--url', shop.server.url], { cwd, env })
  const importing = ['import', ITEM, 'in.csv', '--column', 'Article=name', '--column', 'Note=']

  expect(await run(...importing)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /^row 2: Since .* Give --date-order as dmy .*\nNothing was imported/,
    ),
  })
  expect(await run(...importing, '--date-order', 'dmy')).toMatchObject({
    code: 0,
    stdout: '1 created, 0 updated, 0 unchanged\n',
  })
  expect(await run('export', ITEM, '--to', 'out.xlsx')).toMatchObject({
    code: 0,
    stdout: 'Wrote 1 record to out.xlsx\n',
  })
  expect(readdirSync(cwd)).toEqual(['in.csv', 'out.xlsx'])
  expect(await admin.import(ITEM, readFileSync(`${cwd}/out.xlsx`))).toMatchObject({ unchanged: 1 })
  expect(await admin.lines(ITEM, 'name,since')).toEqual(['Pump,2026-04-03'])
})

test('the bar is drawn over itself on a terminal, and nowhere else', () => {
  const drawnOn = (isTTY) => {
    const written = []
    const bar = new ProgressBar({ isTTY, write: (text) => written.push(text) })
    bar.show('Checking', 1200, undefined, 'rows')
    bar.show('Writing', 500, 2000, 'rows')
    bar.clear()
    return written.join('').split('\r\x1b[K')
  }
  expect(drawnOn(true)).toEqual([
    '',
    'Checking 1,200 rows',
    'Writing [######------------------] 25% of 2,000 rows',
    '',
  ])
  expect(drawnOn(false)).toEqual([''])
})
