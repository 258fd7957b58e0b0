import { once } from 'node:events'
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { SMTPServer } from 'smtp-server'

/** Starts an SMTP server that saves each mail in `folder` and passes none on. Resolves with its port. */
export async function openMailbox(folder) {
  async function save(stream, session) {
    const file = join(folder, `${Date.now()}-${session.id}.eml`)
    const mail = await buffer(stream)
    await mkdir(folder, { recursive: true })
    await writeFile(file, mail)
    console.log(`A mail has arrived: ${file}`)
  }

  const smtp = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onData: (stream, session, done) => save(stream, session).then(() => done(), done),
  })
  smtp.on('error', (error) => console.error(`The mailbox has a fault: ${error.message}`))
  await once(smtp.listen(0, '127.0.0.1'), 'listening')
  // It ends with the server that sends to it.
  smtp.server.unref()
  return smtp.server.address().port
}
