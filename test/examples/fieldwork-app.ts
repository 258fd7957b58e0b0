import { fileURLToPath } from 'node:url'
import type { Browser, Page } from 'playwright-core'
import { expect, onTestFinished } from 'vitest'
import { seed } from '../../examples/fieldwork/seed.js'
import { serverForTest } from '../support/servers.js'

export const EXAMPLE = fileURLToPath(new URL('../../examples/fieldwork', import.meta.url))
export const PASSWORD = 'password-for-tests'
/** Seeded for tech1, and shared with tech2. */
export const SHARED_JOB = 'Check the harbour pump'

/** A test server does not read `outstation.yaml`. */
export const SETTINGS = { modules: ['automation', 'messaging', 'pdf'] }

/** The example as `npm start` serves it, but without mail, and the administrator's view of its shared job. */
export async function exampleForTest(project = EXAMPLE) {
  const server = await serverForTest({ project, settings: SETTINGS })
  const passwords = { dispatcher: PASSWORD, tech1: PASSWORD, tech2: PASSWORD }
  await seed(server.url, { ...passwords, admin: server.admin.password })
  const jobs = server.admin.data('fieldwork/job')
  const [job] = await jobs.list({ where: { title: SHARED_JOB } })
  return { server, jobs, job }
}

/** A browser with storage of its own. The test fails if its pages ask another host for anything. */
export async function phoneForTest(browser: Browser, url: string): Promise<Phone> {
  const context = await browser.newContext({ viewport: { width: 390, height: 780 } })
  context.setDefaultTimeout(20_000)
  const origins = new Set()
  context.on('request', (request) => origins.add(new URL(request.url()).origin))
  onTestFinished(async () => {
    await context.close()
    expect([...origins]).toEqual([url])
  })
  return new Phone(await context.newPage(), url)
}

/** One tab of the app, used as a person would: by labels and roles. */
export class Phone {
  constructor(
    readonly page: Page,
    private readonly url: string,
  ) {}

  async open() {
    await this.page.goto(`${this.url}/apps/fieldwork/`)
    await this.page.evaluate(() => navigator.serviceWorker.ready)
  }

  async openAnotherTab() {
    const tab = new Phone(await this.page.context().newPage(), this.url)
    await tab.open()
    return tab
  }

  async submitSignIn(login: string, password = PASSWORD) {
    await this.field('Login').fill(login)
    await this.field('Password').fill(password)
    await this.press('Sign in')
  }

  async signIn(login: string, password = PASSWORD) {
    await this.open()
    await this.submitSignIn(login, password)
    await this.expectStatus('Online 0 pending')
  }

  field(name: string) {
    return this.page.getByRole('textbox', { name, exact: true })
  }

  press(name: string) {
    return this.page.getByRole('button', { name, exact: true }).click()
  }

  choose(name: 'Open' | 'Done') {
    return this.page.getByRole('radio', { name }).check()
  }

  workOffline(isOn: boolean) {
    return this.page.getByLabel('Work offline').setChecked(isOn)
  }

  get jobs() {
    return this.page.getByRole('list', { name: 'Jobs' }).getByRole('link')
  }

  job(title: string) {
    return this.jobs.filter({ hasText: title })
  }

  async openJob(title: string) {
    await this.job(title).click()
    await this.page.getByRole('heading', { name: 'Edit job' }).waitFor()
  }

  async save() {
    await this.press('Save')
    await this.page.getByRole('heading', { name: 'Jobs' }).waitFor()
  }

  async edit(title: string, texts: Record<string, string>) {
    await this.openJob(title)
    for (const [name, text] of Object.entries(texts)) await this.field(name).fill(text)
    await this.save()
  }

  /** What the editor shows of a job. */
  async read(title: string) {
    await this.openJob(title)
    const shown = {
      title: await this.field('Title').inputValue(),
      notes: await this.field('Notes').inputValue(),
      status: await this.page.getByRole('radio', { checked: true }).getAttribute('value'),
      visits: Number(await this.page.locator('output').textContent()),
    }
    await this.page.getByRole('link', { name: 'Cancel' }).click()
    await this.page.getByRole('heading', { name: 'Jobs' }).waitFor()
    return shown
  }

  async expectStatus(text: string) {
    const status = this.page.getByRole('banner').getByRole('status')
    await expect.poll(async () => (await status.innerText()).replace(/\s+/g, ' ')).toBe(text)
  }

  /** Every value in every IndexedDB database of the origin. */
  storedValues(): Promise<unknown[]> {
    return this.page.evaluate(async () => {
      const resultOf = (request) =>
        new Promise((resolve, reject) => {
          request.onsuccess = () => resolve(request.result)
          request.onerror = () => reject(request.error)
        })
      const values = []
      for (const { name } of await indexedDB.databases()) {
        const database = await resultOf(indexedDB.open(name))
        for (const store of database.objectStoreNames) {
          values.push(...(await resultOf(database.transaction(store).objectStore(store).getAll())))
        }
        database.close()
      }
      return values
    })
  }
}
