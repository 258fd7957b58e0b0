// Every link names its tenant, so that it shows the same to whoever opens it: /console/t/NAME/...

const ROOT = '/console'

export function baseOf(tenant: string): string {
  return `${ROOT}/t/${encodeURIComponent(tenant)}`
}

export function tenantIn(path: string): string | undefined {
  const encoded = /^\/console\/t\/([^/]+)/.exec(path)?.[1]
  try {
    return encoded && decodeURIComponent(encoded)
  } catch {
    return encoded
  }
}

/** For a link that names no tenant, which leads to the same page in the user's own. */
export function inTenant(tenant: string, path: string): string {
  return baseOf(tenant) + path.slice(ROOT.length).replace(/\/$/, '')
}
