import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Browser } from 'playwright-core'
import sharp from 'sharp'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { chromiumPath, launchBrowser } from '../support/browser.js'
import { folderForTest } from '../support/servers.js'
import { EXAMPLE, exampleForTest, PASSWORD, phoneForTest, SHARED_JOB } from './fieldwork-app.js'

describe.skipIf(!chromiumPath)("the example's pages", () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await launchBrowser()
  })
  afterAll(() => browser.close())

  async function signedInTechnician(project?: string) {
    const example = await exampleForTest(project)
    const phone = await phoneForTest(browser, example.server.url)
    await phone.signIn('tech1')
    return { ...example, phone, page: phone.page }
  }

  test('the keyboard alone signs in, after a wrong password, and edits a job', async () => {
    const { server, jobs, job } = await exampleForTest()
    const phone = await phoneForTest(browser, server.url)
    const { keyboard } = phone.page
    await phone.open()
    await phone.submitSignIn('tech1', 'not-the-password')
    expect(await phone.page.getByRole('alert').innerText()).toMatch(/password/)

    await keyboard.press('Shift+Tab')
    await keyboard.type(`${PASSWORD}\n`)
    await phone.job(SHARED_JOB).waitFor()
    for (const key of ['Tab', 'Tab', 'Tab']) await keyboard.press(key)
    await jobs.update(job.id, { notes: 'Changed under the focus' })
    await phone.job('Changed under the focus').waitFor()
    await keyboard.press('Enter')
    await phone.field('Title').waitFor()
    for (const key of ['Tab', 'Tab']) await keyboard.press(key)
    await keyboard.type('Typed\n')
    await expect.poll(() => jobs.get(job.id)).toMatchObject({ title: 'Typed' })
  })

  test('a photo that is taken offline reaches a colleague, who can then see it offline', async () => {
    const { phone, page, server } = await signedInTechnician()
    const create = { width: 2048, height: 1024, channels: 3, background: 'teal' }
    const buffer = await sharp({ create }).jpeg().toBuffer()
    const widthOn = (one) => () =>
      one.page.getByRole('img', { name: 'pump.jpg' }).evaluate((image) => image.naturalWidth)
    await phone.workOffline(true)
    await phone.openJob(SHARED_JOB)
    await page
      .getByLabel('Add a photo')
      .setInputFiles({ name: 'pump.jpg', mimeType: 'image/jpeg', buffer })
    await phone.save()
    await page.reload()
    await phone.expectStatus('Offline 2 pending')
    await expect.poll(widthOn(phone)).toBe(2048)
    await phone.workOffline(false)
    await phone.expectStatus('Online 0 pending')

    const colleague = await phoneForTest(browser, server.url)
    await colleague.signIn('tech2')
    await expect.poll(widthOn(colleague)).toBe(1024)
    await server.stop()
    await colleague.page.reload()
    await expect.poll(widthOn(colleague)).toBe(1024)
  })

  test('a technician creates a job, whose markup stays text, and closes it offline', async () => {
    const { phone, page, jobs } = await signedInTechnician()
    const title = '<b>Fix</b> the <i>gate</i>'
    await phone.workOffline(true)
    await page.getByRole('link', { name: 'New job' }).click()
    await phone.field('Title').fill(title)
    expect(await page.getByRole('combobox').count()).toBe(0)
    await phone.save()
    await phone.openJob(title)
    await phone.press('Log a last visit and close')
    await phone.expectStatus('Offline 2 pending')

    await phone.workOffline(false)
    await phone.expectStatus('Online 0 pending')
    expect(await jobs.list({ where: { title } })).toMatchObject([
      { assignee: 'tech1', status: 'done', visits: 1 },
    ])
  })

  test('saving leaves alone a field that someone changed while the editor was open', async () => {
    const { phone, jobs, job } = await signedInTechnician()
    await phone.openJob(SHARED_JOB)
    const changed = await jobs.update(job.id, { notes: 'From the office', visits: 5 })
    await expect.poll(() => phone.storedValues()).toContainEqual(changed)
    await phone.field('Title').fill('From the field')
    await phone.press('Add a visit')
    await phone.save()
    await expect
      .poll(() => jobs.get(job.id))
      .toMatchObject({ title: 'From the field', notes: 'From the office', visits: 6 })
  })

  test('each clashing field is asked about, and a reload does not lose the question', async () => {
    const { phone, page, jobs, job } = await signedInTechnician()
    await phone.workOffline(true)
    await phone.edit(SHARED_JOB, { Title: 'My title', Notes: 'My notes' })
    await jobs.update(job.id, { title: 'Their title', notes: 'Their notes' })
    await phone.workOffline(false)
    await page.getByRole('dialog').waitFor()

    await page.reload()
    await page.getByRole('dialog').getByText('My title').waitFor()
    await page.keyboard.press('Escape')
    await phone.press('Keep theirs')
    await page.getByRole('dialog').getByText('My notes').waitFor()
    await phone.press('Keep mine')
    await expect
      .poll(() => jobs.get(job.id))
      .toMatchObject({ title: 'Their title', notes: 'My notes' })
  })

  test('rejected writes can be dismissed or retried', async () => {
    const { phone, page, jobs, job } = await signedInTechnician()
    await phone.workOffline(true)
    await phone.edit(SHARED_JOB, { Notes: 'Worth keeping' })
    await phone.edit(SHARED_JOB, { Title: 'Not worth keeping' })
    await jobs.update(job.id, { assignee: 'tech2' })
    await phone.workOffline(false)
    const rejections = page.getByRole('listitem').filter({ hasText: 'deleted or reassigned' })
    await expect.poll(() => rejections.count()).toBe(2)

    const unwanted = rejections.filter({ hasText: 'Not worth keeping' })
    await unwanted.getByRole('button', { name: 'Dismiss' }).click()
    await expect.poll(() => rejections.count()).toBe(1)
    await jobs.update(job.id, { assignee: 'tech1' })
    await phone.job(SHARED_JOB).waitFor()
    await phone.press('Retry')
    await expect
      .poll(() => jobs.get(job.id))
      .toMatchObject({ title: SHARED_JOB, notes: 'Worth keeping' })
    expect(await rejections.count()).toBe(0)
  })

  test.each([
    ['Keep them and sign out', 'Unsent'],
    ['Discard them and sign out', 'Pressure drops overnight.'],
  ])('signing out warns of unsent writes: %s', async (choice, notes) => {
    const { phone, page, jobs, job } = await signedInTechnician()
    await phone.workOffline(true)
    await phone.edit(SHARED_JOB, { Notes: 'Unsent' })
    await phone.press('Sign out')
    expect(await page.getByRole('dialog').innerText()).toContain('1 change that')
    await phone.press('Stay signed in')
    await phone.expectStatus('Offline 1 pending')

    await phone.press('Sign out')
    await phone.press(choice)
    await phone.submitSignIn('tech1')
    await phone.expectStatus('Online 0 pending')
    expect(await jobs.get(job.id)).toMatchObject({ notes })
  })

  test('an ended session asks for a new sign-in and keeps the unsent writes', async () => {
    const { server, phone, jobs, job } = await signedInTechnician()
    await phone.workOffline(true)
    await phone.edit(SHARED_JOB, { Notes: 'Unsent' })
    await server.admin.data('core/user').update('tech1', { password: 'a-new-password' })
    await phone.workOffline(false)
    await phone.press('Sign in again')
    await phone.submitSignIn('tech1', 'a-new-password')
    await expect.poll(() => jobs.get(job.id)).toMatchObject({ notes: 'Unsent' })
  })

  test('the service worker keeps the newest version of every file, and no API answer', async () => {
    const project = folderForTest()
    cpSync(join(EXAMPLE, 'modules'), join(project, 'modules'), { recursive: true })
    const pages = join(project, 'modules/fieldwork/public')
    const { server, page } = await signedInTechnician(project)

    const script = join(pages, 'app.js')
    writeFileSync(script, `document.title = 'Second version';${readFileSync(script)}`)
    // On a busy machine a download can time out, and the next load tries again.
    await expect.poll(() => page.reload().then(() => page.title())).toBe('Second version')
    await page.getByText('Online').waitFor()
    await server.stop()
    await page.reload()
    expect(await page.title()).toBe('Second version')

    const cached = await page.evaluate(async () => {
      const requests = await (await caches.open('fieldwork')).keys()
      return requests.map(({ url }) => new URL(url).pathname)
    })
    const files = readdirSync(pages)
      .filter((file) => file !== 'service-worker.js')
      .map((file) => `/apps/fieldwork/${file.replace('index.html', '')}`)
    expect(cached.sort()).toEqual(files.sort())
  })
})
