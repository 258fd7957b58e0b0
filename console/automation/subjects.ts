import type { Registry } from '../api/registry'
import type { Row } from '../api/types'

/** What has runs. It names the model, the field of a run and, with an s, the path of the pages. */
export type Subject = 'schedule' | 'rule'

export const TITLES: Record<Subject, string> = { schedule: 'Schedules', rule: 'Rules' }

/** A rule has the rights of its creator, so nobody else can switch it on. */
export function mustStayOff(subject: Subject, record: Row, { identity }: Registry): boolean {
  return subject === 'rule' && !record.enabled && record.createdBy !== identity.user.id
}
