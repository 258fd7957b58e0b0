import { entryOf } from '../../model/memo.js'
import { type Host, hostOf } from '../collection.js'
import { Signal } from '../signals.js'
import type { App } from '../types.js'
import { AccountFiles } from './account-files.js'
import type { Files, FilesOptions, Upload } from './types.js'

export type { FileRef } from '../../model/fields.js'
export type { Files, Upload } from './types.js'

const NONE: readonly Upload[] = []
const known = new WeakMap<Host, Files>()

/**
 * The signed-in user's attachments. Call it when the app starts: uploads go on only from then.
 * Each later call gives the same object, with the first call's options.
 */
export function files(app: Pick<App, 'on'>, options: FilesOptions = {}): Files {
  const host = hostOf(app)
  return entryOf(known, host, () => createFiles(app, host, options))
}

function createFiles(
  app: Pick<App, 'on'>,
  host: Host,
  { cacheMegabytes = 200 }: FilesOptions,
): Files {
  const changed = new Signal()
  let current: AccountFiles | undefined

  /** Throws if nobody is signed in. */
  function own(): AccountFiles {
    const account = host.account()
    if (current?.account === account) return current
    current?.end()
    current = new AccountFiles(account, cacheMegabytes * 1e6, () => changed.emit())
    return current
  }

  function follow(): void {
    if (host.identity) own().uploader.nudge()
    else {
      current?.end()
      current = undefined
    }
    changed.emit()
  }

  let wasOnline = host.status.online
  app.on('status', ({ online }) => {
    if (online && !wasOnline) follow()
    wasOnline = online
  })
  host.linked.listen(follow)
  follow()

  return {
    attach: async (content, { name } = {}) => own().attach(content, name),
    get: async (file, { thumbnail } = {}) => own().get(file, thumbnail),
    sync: async () => own().sync(),
    discard: async (id) => own().discard(id),
    subscribe(listener) {
      const tell = (): void => listener(current?.uploader.uploads ?? NONE)
      const stop = changed.listen(tell)
      tell()
      return stop
    },
  }
}
