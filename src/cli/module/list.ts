import { z } from 'zod'
import { moduleVersion } from '../../kernel/modules/declaration.js'
import { asTable } from '../terminal.js'
import { type ConnectionFlags, findConnection } from './connection.js'
import { type Session, withSession } from './session.js'

const listed = z.object({
  name: z.string(),
  version: moduleVersion,
  origin: z.string(),
  privateTo: z.string().nullable(),
  edit: z.string().nullable(),
  error: z.string().nullable(),
})

export type Listed = z.output<typeof listed>

export async function listCommand(flags: ConnectionFlags & { json?: boolean }): Promise<void> {
  const modules = await withSession(findConnection('.', flags), listModules)
  if (flags.json) console.log(JSON.stringify(modules, null, 2))
  else console.log(asTable([['NAME', 'VERSION', 'ORIGIN', 'STATE'], ...modules.map(rowOf)]))
}

export async function listModules(session: Session): Promise<Listed[]> {
  const shape = z.object({ items: z.array(listed) })
  const { items } = await session.ask('/api/actions/core/listModules', { body: {} }, shape)
  return items
}

function rowOf({ name, version, origin, privateTo, edit, error }: Listed): string[] {
  const states = [privateTo === null ? 'released' : `private to ${privateTo}`]
  if (edit) states.push('edited through the API')
  if (error) states.push(`not served: ${error}`)
  return [name, version, origin, states.join(', ')]
}
