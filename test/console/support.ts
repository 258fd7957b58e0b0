import axe from 'axe-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchBrowser } from '../support/browser.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import depot from './depot/index.js'

let browser

/** Call it in each suite. */
export function useBrowser() {
  beforeAll(async () => {
    browser = await launchBrowser()
  })
  afterAll(() => browser.close())
}

/** A server with the module `depot`, and its console at `path`, signed in as the first user. */
export async function consoleForTest(path = '', { prepare, ...options } = {}) {
  const server = await serverForTest({ modules: [depot], log: recordingLog(), ...options })
  const prepared = await prepare?.(server.admin, server)
  const opened = await openConsole(server, path)
  await opened.signIn(server.admin)
  return { server, admin: server.admin, ...prepared, ...opened }
}

/**
 * A new browser profile. The test fails for any error in the browser's console, for a breach of the
 * content security policy, and for a request to anything but this server and `otherOrigin`.
 */
export async function openConsole(server, path = '', { otherOrigin, ...profile } = {}) {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    reducedMotion: 'reduce',
    timezoneId: 'Europe/Berlin',
    ...profile,
  })
  const page = await context.newPage()
  page.setDefaultTimeout(20_000)
  const [problems, tolerated] = [[], []]
  page.on('console', (message) => {
    if (message.type() === 'error') problems.push(`${message.text()} at ${message.location().url}`)
  })
  page.on('pageerror', (error) => problems.push(error.stack))
  page.on('request', (request) => {
    const { origin } = new URL(request.url())
    if (![server.url, otherOrigin].includes(origin)) problems.push(`A request to ${origin}`)
  })
  onTestFinished(async () => {
    const unexpected = problems.filter((problem) => !tolerated.some((one) => one.test(problem)))
    await context.close()
    expect(unexpected).toEqual([])
  })
  await page.goto(`${server.url}/console${path}`)

  const dialog = () => page.getByRole('dialog').last()
  const button = (name, within = page) => within.getByRole('button', { name, exact: true })
  const input = (label, within = page) =>
    within.getByLabel(new RegExp(`^${label}( \\*)?$`)).and(page.locator('input, textarea, select'))

  return {
    page,
    dialog,
    button,
    input,
    /** Chromium logs every answer that is not a success, so a test that provokes one says so. */
    expectRefusal: (status) => tolerated.push(new RegExp(`responded with a status of ${status}`)),
    expectOutage: () => tolerated.push(/ERR_CONNECTION_|ERR_EMPTY_RESPONSE|WebSocket connection/),
    expectLogged: (pattern) => tolerated.push(pattern),
    async signIn({ login, password }) {
      await input('Login').fill(login)
      await input('Password').fill(password)
      await page.keyboard.press('Enter')
    },
    /** Follows a link of the navigation, or of the page. */
    follow: (name) => page.getByRole('link', { name, exact: true }).first().click(),
    sees: (text, within = page) =>
      within.getByText(text).filter({ visible: true }).first().waitFor(),
    async fill(values, within = dialog()) {
      for (const [label, value] of Object.entries(values)) await input(label, within).fill(value)
    },
    /** Chooses from a list, having typed `search` if there is one. */
    async pick(label, option, { search, within = page } = {}) {
      const field = input(label, within)
      await field.click({ force: true })
      if (search) await field.fill(search)
      await page.getByRole('option', { name: option, exact: true }).click()
      if ((await field.getAttribute('data-expanded')) !== null) await field.press('Escape')
    },
    /** Presses a button of the topmost dialog, and waits for that to close. */
    async submit(name) {
      const topmost = await dialog().elementHandle()
      await button(name, dialog()).click()
      await topmost.waitForElementState('hidden')
    },
    /** The text of each drawn row of the grid, in one column. The checkboxes are column 1. */
    column: (number) =>
      page.locator(`.grid-body [role=gridcell]:nth-child(${number})`).allInnerTexts(),
    openRow: (text) => page.getByRole('gridcell', { name: text, exact: true }).first().click(),
    async checkAccessibility() {
      await page.evaluate(() =>
        Promise.allSettled(
          document
            .getAnimations()
            .filter(({ effect }) => effect.getTiming().iterations === 1)
            .map(({ finished }) => finished),
        ),
      )
      if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source)
      const { violations } = await page.evaluate(() =>
        window.axe.run({ resultTypes: ['violations'] }),
      )
      const serious = violations.filter(
        ({ impact }) => impact === 'serious' || impact === 'critical',
      )
      expect(
        serious.flatMap(({ nodes }) =>
          nodes.map(({ html, failureSummary }) => `${html}: ${failureSummary}`),
        ),
      ).toEqual([])
    },
  }
}

export async function createAll(user, model, records) {
  for (let start = 0; start < records.length; start += 1000) {
    const writes = records.slice(start, start + 1000).map((data) => ({ op: 'create', model, data }))
    expect((await user.request('POST', '/api/batch', { writes })).status).toBe(200)
  }
}
