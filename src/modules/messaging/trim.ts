import type { MessagingContext } from './definition.js'

/** Few, since each may have a megabyte of text. */
const AT_ONCE = 50

/** Deletes the messages that are older than `days`, except for those that are yet to be sent. */
export async function trim(ctx: MessagingContext, days: number): Promise<void> {
  const before = new Date(Date.now() - days * 24 * 3_600_000).toISOString()
  let deleted = AT_ONCE
  while (deleted === AT_ONCE) {
    deleted = await ctx.transaction(async (inner) => {
      const messages = inner.data('message')
      const old = await messages.list({
        where: { state: { $in: ['sent', 'delivered', 'failed'] }, createdAt: { $lt: before } },
        limit: AT_ONCE,
      })
      for (const { id } of old) await messages.delete(id)
      return old.length
    })
  }
}
