import type { Server } from '../api/server'
import type { FileRef } from '../api/types'

const CHUNK_BYTES = 4 * 1024 * 1024
const TUS = { 'tus-resumable': '1.0.0' }

/** One file on its way to the server. After a failure, `run` goes on from what has arrived. */
export class Upload {
  private begun: (FileRef & { url: string }) | undefined

  constructor(
    private readonly server: Server,
    readonly file: File,
  ) {}

  async run(signal: AbortSignal, onProgress: (share: number) => void): Promise<FileRef> {
    const { server, file } = this
    const described = { name: file.name, type: file.type, size: file.size }
    this.begun ??= await server.call<FileRef & { url: string }>('core/createUpload', described)
    const { url, id, name, type, size } = this.begun
    const send = async (init: RequestInit): Promise<number> =>
      Number((await server.request(url, { ...init, signal })).headers.get('upload-offset'))

    let offset = await send({ method: 'HEAD', headers: TUS })
    while (offset < size) {
      onProgress(offset / size)
      offset = await send({
        method: 'PATCH',
        headers: {
          ...TUS,
          'content-type': 'application/offset+octet-stream',
          'upload-offset': `${offset}`,
        },
        body: file.slice(offset, offset + CHUNK_BYTES),
      })
    }
    return { id, name, type, size }
  }

  /** Frees its share of the quota now. If that fails, the server does so in a day. */
  cancel(): void {
    if (this.begun)
      this.server.request(this.begun.url, { method: 'DELETE', headers: TUS }).catch(() => {})
  }
}
