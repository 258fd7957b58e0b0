import type { PageLink } from '../ui/page'

export const DIRECTORY: PageLink = { label: 'Directory', path: '/directory' }
export const REPORTS: PageLink = { label: 'Reports', path: '/directory/reports' }

export function providerPath(page: 'test' | 'preview', provider: string): string {
  return `/directory/${page}?${new URLSearchParams({ provider })}`
}

export function reportPath(id: string): string {
  return `${REPORTS.path}/${id}`
}
