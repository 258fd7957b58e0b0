// The console's grid in Chromium, on `--records` and on ten times as many.
import { chromium } from 'playwright-core'
import { chromiumPath, QUIET_FLAGS } from '../../test/support/chromium.js'
import { interleave, median, printHead, printRow, ratioOf, timed } from '../lib/compare.js'
import { atEnd } from '../lib/processes.js'
import { makeTasks } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'

const FRAMES = 240
const PIXELS_PER_FRAME = 40

export async function run(options) {
  const browser = await chromium.launch({ executablePath: chromiumPath, args: QUIET_FLAGS })
  atEnd(() => browser.close())
  const postgres = options.only === 'PostgreSQL'
  const pages = {}
  for (const [name, records] of Object.entries({
    small: options.records,
    large: 10 * options.records,
  })) {
    // Generated ids, as most tables have.
    const tasks = makeTasks({ records, owners: 100 }).map(({ id: _, ...task }) => task)
    const { admin } = await startOutstation(tasks, { postgres })
    pages[name] = await signedInPage(browser, admin)
  }

  const works = {
    'Load the page, to its first rows': (page) => timed(() => open(page)),
    'Load the page, to its count': (page) => timed(() => openAndCount(page)),
    'A frame while scrolling, mean': async (page) => (await scroll(page)).mean,
    'A frame while scrolling, 99th percentile': async (page) => (await scroll(page)).slow,
    'Jump to the middle': (page) => jump(page, 0.5),
    'Jump to the end': (page) => jump(page, 1),
    'Sort by a field with no index': (page) => timed(() => open(page, '?sort=title')),
  }
  printHead('Work', 'Time on the large table, over the small', 'Small, ms', 'Large, ms')
  for (const [name, work] of Object.entries(works)) {
    // A page that is left open would go on counting beside the other.
    const on = (page) => () => work(page).finally(() => page.goto('about:blank'))
    const { small, large } = await interleave(
      { small: on(pages.small), large: on(pages.large) },
      options.rounds,
    )
    printRow(name, ratioOf(large, small), Math.round(median(small)), Math.round(median(large)))
  }
}

async function signedInPage(browser, { url, credentials }) {
  const page = await browser.newPage({ baseURL: url, viewport: { width: 1280, height: 800 } })
  page.setDefaultTimeout(120_000)
  await page.goto('/console/account')
  await page.getByLabel('Login').fill(credentials.login)
  await page.getByLabel('Password').fill(credentials.password)
  await page.keyboard.press('Enter')
  await page.getByRole('heading', { name: 'Your account' }).waitFor()
  return page
}

function untilRowsAreDrawn(page) {
  return page.waitForFunction(() => {
    const rows = [...document.querySelectorAll('.grid-body .grid-row')]
    return rows.length > 0 && rows.every((row) => row.ariaBusy === 'false')
  })
}

async function open(page, query = '') {
  await page.goto(`/console/t/default/data/bench/task${query}`)
  await untilRowsAreDrawn(page)
}

async function openAndCount(page) {
  await open(page)
  await page.waitForFunction(() => document.querySelector('.records-count').textContent !== '')
}

/** `depth` is from 0 to 1. */
async function scrollTo(page, depth) {
  await page.locator('.grid').evaluate(async (grid, depth) => {
    grid.scrollTop = depth * grid.scrollHeight
    while (grid.querySelector('[aria-rowindex="2"]')) await new Promise(requestAnimationFrame)
  }, depth)
  await untilRowsAreDrawn(page)
}

async function jump(page, depth) {
  await openAndCount(page)
  return timed(() => scrollTo(page, depth))
}

/** From the middle, where a page costs the server most. */
async function scroll(page) {
  await openAndCount(page)
  await scrollTo(page, 0.5)
  const frames = await page.locator('.grid').evaluate(
    async (grid, [count, pixels]) => {
      const times = []
      while (times.length <= count) {
        grid.scrollTop += pixels
        times.push(await new Promise(requestAnimationFrame))
      }
      return times.slice(1).map((time, index) => time - times[index])
    },
    [FRAMES, PIXELS_PER_FRAME],
  )
  const sorted = frames.toSorted((a, b) => a - b)
  return { mean: frames.reduce((a, b) => a + b) / FRAMES, slow: sorted[Math.floor(FRAMES * 0.99)] }
}
