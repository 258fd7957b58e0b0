import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto'

const CIPHER = 'aes-256-gcm'
const FORMAT = 'v1'
const SEALING_CIPHER = 'aes-256-ctr'
const BLOCK_BYTES = 16

export function secretPlace(table: { name: string }, id: string, column: string): string {
  return `${table.name}/${id}/${column}`
}

/** Encrypts `secret` fields and seals cursors, under the installation's key. */
export class Secrets {
  private readonly key: Buffer
  private readonly signingKey: Buffer
  private readonly sealingKey: Buffer

  constructor(keyMaterial: string) {
    const derive = (purpose: string): Buffer =>
      Buffer.from(hkdfSync('sha256', keyMaterial, '', purpose, 32))
    this.key = derive('outstation secret fields')
    this.signingKey = derive('outstation signatures')
    this.sealingKey = derive('outstation sealed values')
  }

  /** Tells keys apart without revealing them, so that a start with the wrong one can be refused. */
  get keyCheck(): string {
    return this.sign('key check')
  }

  /** A value that only this installation can compute from `text`. */
  sign(text: string): string {
    return createHmac('sha256', this.signingKey).update(text).digest('base64url')
  }

  /**
   * Hides `text` from whoever holds the result, and binds it to `context`. The same input always
   * gives the same result: its signature is the cipher's start value, so no nonce can run out.
   */
  seal(text: string, context: string): string {
    const start = Buffer.from(this.sign(`${context} ${text}`), 'base64url').subarray(0, BLOCK_BYTES)
    const cipher = createCipheriv(SEALING_CIPHER, this.sealingKey, start)
    return Buffer.concat([start, cipher.update(text, 'utf8'), cipher.final()]).toString('base64url')
  }

  /** `undefined` for anything that was not sealed in this context. */
  unseal(sealed: string, context: string): string | undefined {
    const bytes = Buffer.from(sealed, 'base64url')
    if (bytes.length < BLOCK_BYTES) return undefined
    const decipher = createDecipheriv(
      SEALING_CIPHER,
      this.sealingKey,
      bytes.subarray(0, BLOCK_BYTES),
    )
    const text = decipher.update(bytes.subarray(BLOCK_BYTES)).toString('utf8')
    return this.seal(text, context) === sealed ? text : undefined
  }

  /** `place` binds the result to one field of one record: copied elsewhere, it does not decrypt. */
  encrypt(text: string, place: string): string {
    const nonce = randomBytes(12)
    const cipher = createCipheriv(CIPHER, this.key, nonce).setAAD(Buffer.from(place))
    const data = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()])
    const parts = [nonce, cipher.getAuthTag(), data].map((part) => part.toString('base64url'))
    return [FORMAT, ...parts].join('.')
  }

  decrypt(sealed: string, place: string): string {
    const [format, ...parts] = sealed.split('.')
    const [nonce, tag, data] = parts.map((part) => Buffer.from(part, 'base64url'))
    if (format !== FORMAT || !nonce || !tag || !data) throw new Error(`${place} is damaged`)
    const decipher = createDecipheriv(CIPHER, this.key, nonce, { authTagLength: 16 })
    decipher.setAAD(Buffer.from(place)).setAuthTag(tag)
    return Buffer.concat([decipher.update(data), decipher.final()]).toString('utf8')
  }
}
