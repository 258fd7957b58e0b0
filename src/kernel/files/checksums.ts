import { createHash, type Hash } from 'node:crypto'
import { OutstationError } from '../../model/errors.js'

export interface Checksums {
  md5: string
  sha256: string
}

/** Both checksums of the bytes so far. */
export class RunningChecksums {
  constructor(
    private readonly md5: Hash = createHash('md5'),
    private readonly sha256: Hash = createHash('sha256'),
  ) {}

  update(bytes: Uint8Array): void {
    this.md5.update(bytes)
    this.sha256.update(bytes)
  }

  copy(): RunningChecksums {
    return new RunningChecksums(this.md5.copy(), this.sha256.copy())
  }

  digest(): Checksums {
    return { md5: this.md5.digest('hex'), sha256: this.sha256.digest('hex') }
  }
}

export const EMPTY_CHECKSUMS = new RunningChecksums().digest()

/** The name of a checksum that was declared, and is not the one found. */
export function wrongAmong(
  declared: Partial<Record<keyof Checksums, string | null>>,
  found: Checksums,
): string | undefined {
  return (['md5', 'sha256'] as const).find(
    (name) => declared[name] && declared[name] !== found[name],
  )
}

/** With the status that tus gives it. */
export function checksumMismatch(message: string): OutstationError {
  return new OutstationError('checksum_mismatch', message, { status: 460 })
}
