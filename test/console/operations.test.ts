import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's operations", () => {
  useBrowser()

  test('an action runs from its generated form, from a record and as a saved execution', async () => {
    const prepare = async (admin) =>
      void (await admin.data('depot/part').create({ id: 'fuse', name: 'Fuse' }))
    const ui = await consoleForTest('/actions', { prepare })
    const { page, button, input, follow, submit, sees } = ui
    await ui.input('Search actions').fill('delivery')
    await ui.checkAccessibility()
    await page.getByRole('link', { name: 'Restock' }).click()

    ui.expectRefusal(400)
    await ui.pick('Part', 'Fuse')
    await input('Amount').fill('101')
    await button('Run').click()
    await sees('Too big')
    await input('Amount').fill('3')
    await button('Run').click()
    await sees('"quantity": 3')
    await ui.checkAccessibility()

    await button('Save as execution').click()
    await ui.fill({ Name: 'Three fuses' })
    await submit('Save')
    await follow('Actions')
    await follow('Saved executions')
    await ui.openRow('Three fuses')
    await button('Run execution').click()
    await button('Run').click()
    await sees('"quantity": 6')
    await submit('Done')
    await submit('Close')

    await follow('Part')
    await ui.openRow('Fuse')
    await button('Restock').click()
    await button('Run').click()
    await submit('Done')
    await expect.poll(() => input('Quantity').inputValue()).toBe('16')
  })

  test('a failed job is retried, a backup is made, and the trail shows both', async () => {
    const ui = await consoleForTest('', {
      async prepare(admin, server) {
        await admin.call('depot/recount')
        await server.settleJobs()
        await admin.data('depot/shelf').create({ name: 'Aisle 1' })
      },
    })
    const { page, server, button, follow, submit, sees } = ui
    await follow('Jobs failed 1')
    await ui.openRow('depot/count')
    await sees('There is no shelf to count', ui.dialog())
    await ui.checkAccessibility()
    await submit('Retry')
    await sees('No record matches')
    await server.settleJobs()
    expect(await server.admin.data('core/job').count()).toBe(0)

    await follow('Backups')
    await sees('No backups yet')
    await button('Back up now').click()
    await sees('outstation restore --from')
    const [archive] = readdirSync(join(server.dataFolder, 'backups'))
    await ui.checkAccessibility()
    await button(`Delete ${archive}`).click()
    await submit('Delete')
    expect(readdirSync(join(server.dataFolder, 'backups'))).toEqual([])

    await follow('Audit trail')
    await sees('core/createBackup')
    await ui.checkAccessibility()
    await ui.openRow('core/job.update')
    await sees('"from": "failed"')
    expect(await page.getByRole('button', { name: /Save|Delete/ }).count()).toBe(0)
  })
})
