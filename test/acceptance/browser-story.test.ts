import type { Browser, Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { exampleForTest, phoneForTest, SHARED_JOB } from '../examples/fieldwork-app.js'
import { chromiumPath, launchBrowser } from '../support/browser.js'

/** All that the API sends to a page from now on. */
function recordTraffic(page: Page) {
  const answers: Promise<string>[] = []
  const frames: string[] = []
  page.on('requestfinished', (request) => {
    if (request.resourceType() !== 'fetch') return
    answers.push(request.response().then((response) => response.text()))
  })
  page.on('websocket', (socket) => {
    socket.on('framereceived', ({ payload }) => frames.push(String(payload)))
  })
  return {
    overHttp: async () => (await Promise.all(answers)).join(),
    overWebSocket: () => frames.join(),
  }
}

describe.skipIf(!chromiumPath)('the example app in Chromium', () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await launchBrowser()
  })
  afterAll(() => browser.close())

  test('two technicians edit one job offline, one reloads, and both end equal to the server', async () => {
    const { server, jobs, job } = await exampleForTest()
    const tech3 = await server.admin.createUser({ login: 'tech3' })
    const ownJob = await jobs.create({ title: 'Paint the fence', assignee: tech3.id })
    const first = await phoneForTest(browser, server.url)
    const second = await phoneForTest(browser, server.url)
    const outsider = await phoneForTest(browser, server.url)
    const traffic = recordTraffic(outsider.page)
    await first.signIn('tech1')
    await second.signIn('tech2')
    await outsider.signIn('tech3', tech3.password)

    await server.stop()
    await first.openJob(SHARED_JOB)
    await first.field('Title').fill('Pump leaks')
    await first.field('Notes').fill('The seal is worn.')
    await first.press('Add a visit')
    await first.save()
    await first.expectStatus('Offline 1 pending')

    await second.openJob(SHARED_JOB)
    await second.field('Title').fill('Pump is loud')
    await second.choose('Done')
    await second.press('Add a visit')
    await second.save()

    await second.page.reload()
    await second.expectStatus('Offline 1 pending')
    await second.choose('Done')
    expect(await second.read('Pump is loud')).toEqual({
      title: 'Pump is loud',
      notes: job.notes,
      status: 'done',
      visits: 1,
    })

    // The switches fix who reconnects first, and spare the test the client's back-off.
    const everyone = [first, second, outsider]
    for (const phone of everyone) await phone.workOffline(true)
    await server.start()
    await outsider.workOffline(false)
    await outsider.expectStatus('Online 0 pending')
    await first.workOffline(false)
    await first.expectStatus('Online 0 pending')
    await second.workOffline(false)

    const dialog = second.page.getByRole('dialog', { name: 'Someone else changed this too' })
    await dialog.waitFor()
    expect(await dialog.getByRole('definition').allInnerTexts()).toEqual([
      'Pump is loud',
      'Pump leaks',
    ])
    const merged = { notes: 'The seal is worn.', status: 'done', visits: 2 }
    expect(await jobs.get(job.id)).toMatchObject({ ...merged, title: 'Pump leaks' })

    await second.press('Keep mine')
    const settled = { ...merged, title: 'Pump is loud' }
    await expect.poll(() => jobs.get(job.id)).toMatchObject(settled)
    const onServer = await jobs.get(job.id)
    await first.choose('Done')
    for (const phone of [first, second]) {
      await phone.expectStatus('Online 0 pending')
      await expect.poll(() => phone.storedValues()).toContainEqual(onServer)
      expect(await phone.read('Pump is loud')).toEqual(settled)
    }

    // Changes arrive in order: once this one has, any of the shared job would have too.
    await jobs.update(ownJob.id, { title: 'Paint the gate' })
    await outsider.job('Paint the gate').waitFor()
    expect(await outsider.jobs.count()).toBe(1)
    const stored = JSON.stringify(await outsider.storedValues())
    for (const received of [await traffic.overHttp(), traffic.overWebSocket(), stored]) {
      expect(received).toContain(ownJob.id)
      for (const secret of [job.id, SHARED_JOB, 'Pump leaks', 'Pump is loud', merged.notes]) {
        expect(received).not.toContain(secret)
      }
    }
  }, 120_000)

  test('a job appears when the dispatcher assigns it, and goes when it is reassigned', async () => {
    const { server } = await exampleForTest()
    const dispatcher = await phoneForTest(browser, server.url)
    const technician = await phoneForTest(browser, server.url)
    await dispatcher.signIn('dispatcher')
    await technician.signIn('tech2')
    const select = (name: string, label: string) =>
      dispatcher.page.getByRole('combobox', { name }).selectOption({ label })

    await dispatcher.page.getByRole('link', { name: 'New job' }).click()
    await dispatcher.field('Title').fill('Reset the relay')
    await select('Site', 'Inverness')
    await select('Assignee', 'Technician 1')
    await dispatcher.page.getByRole('checkbox', { name: 'Technician 2' }).check()
    await dispatcher.save()
    expect(await technician.job('Reset the relay').innerText()).toContain(
      'Inverness · Technician 1, Technician 2',
    )

    await dispatcher.openJob('Reset the relay')
    await dispatcher.page.getByRole('checkbox', { name: 'Technician 2' }).uncheck()
    await dispatcher.save()
    await expect.poll(() => technician.job('Reset the relay').count()).toBe(0)
  })

  test('tabs show each other’s offline edits, and all arrive once after the syncing tab closes', async () => {
    const { server, jobs, job } = await exampleForTest()
    const older = await phoneForTest(browser, server.url)
    await older.signIn('tech1')
    const newer = await older.openAnotherTab()
    await newer.expectStatus('Online 0 pending')
    await server.stop()

    for (const tab of [older, newer]) {
      await tab.openJob(SHARED_JOB)
      await tab.press('Add a visit')
    }
    await older.field('Notes').fill('From the older tab')
    await Promise.all([older.save(), newer.save()])
    for (const tab of [older, newer]) await tab.expectStatus('Offline 2 pending')
    expect(await newer.job('From the older tab').innerText()).toContain('2 visits · not sent')

    await server.start()
    await newer.page.close()
    await older.expectStatus('Online 0 pending')
    expect(await jobs.get(job.id)).toMatchObject({ notes: 'From the older tab', visits: 2 })
  })

  test('a frozen tab holds up no other, and catches up when it wakes', async () => {
    const { server, jobs, job } = await exampleForTest()
    const awake = await phoneForTest(browser, server.url)
    await awake.signIn('tech1')
    const frozen = await awake.openAnotherTab()
    await server.stop()
    await frozen.openJob(SHARED_JOB)
    await frozen.press('Add a visit')
    await frozen.save()
    // Unlike the browser's own freezing, the debugger gives a page no warning.
    const debugging = await frozen.page.context().newCDPSession(frozen.page)
    await debugging.send('Debugger.enable')
    await debugging.send('Debugger.pause')

    await server.start()
    await awake.openJob(SHARED_JOB)
    await awake.press('Add a visit')
    await awake.save()
    await awake.expectStatus('Online 0 pending')
    expect(await jobs.get(job.id)).toMatchObject({ visits: 2 })

    await debugging.send('Debugger.disable')
    await frozen.expectStatus('Online 0 pending')
    expect(await frozen.job(SHARED_JOB).innerText()).toContain('2 visits')
    await frozen.press('Sign out')
    await awake.field('Login').waitFor()
    expect(await jobs.get(job.id)).toMatchObject({ visits: 2 })
    expect(JSON.stringify(await awake.storedValues())).not.toContain(job.id)
  })
})
