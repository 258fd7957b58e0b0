import { Play } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import type { Operation, Row } from '../api/types'
import { fieldsOf } from '../forms/fields'
import { ActionButton } from '../forms/form-button'
import { humanize } from '../ui/format'
import { showResult } from './result'

interface RecordActionsProps {
  model: Model
  record: Row
  /** What the user may do to it. */
  allowed: string[]
}

/** A button for each action that is about this model and takes one of its records. */
export function RecordActions({ model, record, allowed }: RecordActionsProps): ReactNode {
  const { actions } = useWorkspace().registry
  const inputFor = ({ name, target, input }: Operation): string | undefined => {
    if (target) return allowed.includes(name) ? target.input : undefined
    return fieldsOf(input).find(
      ({ kind, references }) => kind === 'ref' && references === model.name,
    )?.name
  }
  return actions
    .filter(({ handles }) => handles === model.name)
    .map((action) => {
      const input = inputFor(action)
      return (
        input && (
          <ActionButton
            key={action.name}
            action={action.name}
            label={humanize(action.label)}
            submitLabel="Run"
            icon={Play}
            fixed={{ [input]: record.id }}
            showResult={showResult}
          />
        )
      )
    })
}
