import { type Context, OutstationError } from '../../index.js'
import type { Download } from './worker/protocol.js'

const MOST_URLS = 200
const MOST_AT_ONCE = 4
const MOST_REDIRECTS = 3
const MOST_BYTES = 20 * 1024 * 1024
const MOST_BYTES_IN_ALL = 100 * 1024 * 1024
const SECONDS_FOR_ONE = 10
const REDIRECTS = [301, 302, 303, 307, 308]

/** What one document fetches. Each request, also after a redirect, goes to an allowed host. */
export class Downloads {
  private urls = 0
  private bytes = 0
  private readonly deadline: number

  constructor(
    private readonly ctx: Pick<Context, 'fetch'>,
    private readonly hosts: readonly string[],
    seconds: number,
  ) {
    this.deadline = performance.now() + seconds * 1000
  }

  async all(urls: string[]): Promise<Download[]> {
    const downloads: Download[] = []
    for (let start = 0; start < urls.length; start += MOST_AT_ONCE) {
      const some = urls.slice(start, start + MOST_AT_ONCE)
      downloads.push(...(await Promise.all(some.map((url) => this.one(url)))))
    }
    return downloads
  }

  async one(url: string): Promise<Download> {
    if (++this.urls > MOST_URLS) return { problem: `A document may fetch ${MOST_URLS} URLs` }
    if (this.bytes >= MOST_BYTES_IN_ALL) {
      return { problem: `A document may fetch ${MOST_BYTES_IN_ALL} bytes` }
    }
    try {
      return await this.follow(url, undefined, 0)
    } catch (error) {
      if (!(error instanceof OutstationError) || error.code !== 'fetch_failed') throw error
      return { problem: error.message }
    }
  }

  private async follow(given: string, base: URL | undefined, redirects: number): Promise<Download> {
    const url = URL.canParse(given, base?.href) ? new URL(given, base) : undefined
    if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
      return { problem: 'Only a whole URL that starts with https: or http: is fetched' }
    }
    if (!isAllowedHost(url, this.hosts)) {
      return {
        problem: `An operator can allow ${url.host.slice(0, 100)} with the setting pdf.hosts`,
      }
    }
    if (performance.now() > this.deadline) return { problem: 'The time for fetching had run out' }

    const response = await this.ctx.fetch(url, {
      timeoutSeconds: SECONDS_FOR_ONE,
      maxBytes: MOST_BYTES,
    })
    const location = response.headers.get('location')
    if (location && REDIRECTS.includes(response.status)) {
      if (redirects < MOST_REDIRECTS) return this.follow(location, url, redirects + 1)
      return { problem: `It redirects more than ${MOST_REDIRECTS} times` }
    }
    if (!response.ok) return { problem: `${url.host} answered with the status ${response.status}` }
    const bytes = new Uint8Array(await response.arrayBuffer())
    this.bytes += bytes.length
    return { bytes }
  }
}

/** An entry without a port stands for the usual one of the URL's protocol. */
export function isAllowedHost(url: URL, hosts: readonly string[]): boolean {
  const withPort = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`
  return hosts.some((entry) =>
    [url.host, withPort].some((host) =>
      entry.startsWith('*.') ? host.endsWith(entry.slice(1)) : host === entry,
    ),
  )
}
