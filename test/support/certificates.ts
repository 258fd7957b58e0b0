import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { folderForTest } from './servers.js'

/** Writes a new self-signed `cert.pem` for 127.0.0.1 and its `key.pem`, and gives the path of the first. */
export function certificateIn(folder: string, name: string) {
  const command = [
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2',
    `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1 -out cert.pem -keyout key.pem`,
  ]
  execFileSync('openssl', command.join(' ').split(' '), { cwd: folder, stdio: 'pipe' })
  return join(folder, 'cert.pem')
}

/** The same, as text. */
export function newCertificate(name = 'outstation') {
  const folder = folderForTest()
  certificateIn(folder, name)
  const read = (file) => readFileSync(join(folder, file), 'utf8')
  return { cert: read('cert.pem'), key: read('key.pem') }
}
