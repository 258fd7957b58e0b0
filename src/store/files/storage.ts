/** From `start` up to, but without, `end`. */
export interface ByteRange {
  start: number
  end: number
}

/** Keys are `FOLDER/NAME`, both made by the server. They are safe as paths and in URLs. */
export const KEY_PATTERN = /^[a-z0-9]{2,64}\/[a-z0-9-]{1,64}$/

/** Where the bytes of files lie, in pieces of a few megabytes that never change. */
export interface Storage {
  /** All or nothing, and durable before it resolves. */
  put(key: string, bytes: Uint8Array): Promise<void>
  /** `undefined` if there is no such piece. */
  read(key: string, range?: ByteRange): Promise<AsyncIterable<Uint8Array> | undefined>
  /** Neither minds what is gone already. */
  remove(key: string): Promise<void>
  removeFolder(folder: string): Promise<void>
}

export async function readWhole(storage: Storage, key: string): Promise<Buffer | undefined> {
  const chunks = await storage.read(key)
  return chunks && concatenated(chunks)
}

/** Not `stream/consumers`, which copies everything twice more by way of a `Blob`. */
export async function concatenated(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = []
  for await (const chunk of chunks) all.push(chunk)
  return Buffer.concat(all)
}
