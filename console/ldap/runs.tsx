import type { UseQueryResult } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import type { Items } from '../api/types'
import { plural } from '../ui/format'
import { Tag } from '../ui/parts'
import type { Run, Summary } from './types'

const STATES = {
  running: <Tag>Running</Tag>,
  done: <Tag tone="good">Done</Tag>,
  failed: <Tag tone="bad">Failed</Tag>,
}

/** Newest first. They are asked for again and again, since a schedule starts runs too. */
export function useRuns(provider: string | null): UseQueryResult<Items<Run>> {
  return useAnswer('ldap/listReports', provider ? { provider } : {}, { everySeconds: 5 })
}

export function RunOutcome({ run }: { run: Summary }): ReactNode {
  const { state, problemCount, pendingCount } = run
  return (
    <span className="ldap-tags">
      {STATES[state]}
      {problemCount > 0 && <Tag tone="warning">{plural(problemCount, 'problem')}</Tag>}
      {pendingCount > 0 && <Tag tone="warning">{plural(pendingCount, 'removal')} held back</Tag>}
    </span>
  )
}
