import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { createSecureContext } from 'node:tls'
import type { Certificate } from '../http/app.js'
import { within } from '../kernel/modules/names.js'
import { messageOf } from '../model/errors.js'

/** Absolute paths. */
export interface CertificateFiles {
  cert: string
  key: string
}

const UNREADABLE: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: "the server's user may not read it",
}

export async function readCertificate(files: CertificateFiles): Promise<Certificate> {
  return { cert: await readPem('tls.cert', files.cert), key: await readPem('tls.key', files.key) }
}

async function readPem(setting: string, file: string): Promise<string> {
  try {
    return await readFile(file, 'utf8')
  } catch (cause) {
    const reason = UNREADABLE[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause)
    throw new Error(`${setting}: cannot read ${file}: ${reason}`, { cause })
  }
}

/** Returns when the certificate expires. OpenSSL's own errors name neither the file nor the fix. */
export function checkCertificate({ cert, key }: Certificate, files: CertificateFiles): Date {
  const leaf = parse(
    () => new X509Certificate(cert),
    `tls.cert: ${files.cert} holds no certificate in PEM format`,
  )
  const privateKey = parse(
    () => createPrivateKey(key),
    key.includes('ENCRYPTED')
      ? `tls.key: ${files.key} has a passphrase. Remove it with: openssl pkey -in OLD -out NEW`
      : `tls.key: ${files.key} holds no private key in PEM format`,
  )
  if (!leaf.checkPrivateKey(privateKey)) {
    throw new Error(
      `tls.key: ${files.key} is not the key of the first certificate in ${files.cert}`,
    )
  }
  within(`tls.cert: cannot use ${files.cert}`, () => createSecureContext({ cert, key }))
  return new Date(leaf.validTo)
}

function parse<Parsed>(attempt: () => Parsed, complaint: string): Parsed {
  try {
    return attempt()
  } catch (cause) {
    throw new Error(complaint, { cause })
  }
}
