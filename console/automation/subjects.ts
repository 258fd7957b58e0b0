/** What has runs. It names the model, the field of a run and, with an s, the path of the pages. */
export type Subject = 'schedule' | 'rule'

export const TITLES: Record<Subject, string> = { schedule: 'Schedules', rule: 'Rules' }
