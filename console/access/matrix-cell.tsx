import { Menu } from '@mantine/core'
import { Check, ListFilter, type LucideIcon, Minus } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useChange } from '../api/hooks'
import type { Operation, Reach, Row } from '../api/types'
import type { Tone } from '../ui/parts'

export type Right = Reach | 'none'
type Effect = 'allow' | 'deny' | undefined

const LOOKS: Record<Right, { text: string; icon: LucideIcon; tone?: Tone }> = {
  all: { text: 'Yes', icon: Check, tone: 'good' },
  some: { text: 'Some records', icon: ListFilter, tone: 'warning' },
  shared: { text: 'If shared', icon: Minus },
  none: { text: 'No', icon: Minus },
}

const CHOICES: { effect: Effect; label: string }[] = [
  { effect: 'allow', label: 'Allow' },
  { effect: 'deny', label: 'Deny' },
  { effect: undefined, label: 'No grant of its own' },
]

interface MatrixCellProps {
  operation: Operation
  column: { name: string; subject: string }
  right: Right
  /** Those with no condition, record or group. */
  grants: readonly Row[]
}

export function MatrixCell({
  operation,
  column: { name, subject },
  right,
  grants,
}: MatrixCellProps): ReactNode {
  const { server } = useWorkspace()
  const targets = targetsOf(operation)
  const own = grants.filter(
    (grant) =>
      grant.subject === subject &&
      targets.some(
        (target) => grant.operation === target.operation && grant.model === target.model,
      ),
  )
  const current = own.some(({ effect }) => effect === 'allow') ? 'allow' : own[0]?.effect
  const change = useChange((effect: Effect) => {
    const model = 'core/grant'
    const added = effect
      ? targets.map((target) => ({ op: 'create', model, data: { ...target, subject, effect } }))
      : []
    return server.post('/api/batch', {
      writes: [...added, ...own.map(({ id }) => ({ op: 'delete', model, id }))],
    })
  })

  const { text, icon: Icon, tone } = LOOKS[right]
  const isDenied = current === 'deny' && !tone
  return (
    <Menu shadow="md" position="bottom-start" withInitialFocusPlaceholder={false}>
      <Menu.Target>
        <button
          type="button"
          className="matrix-cell"
          data-tone={isDenied ? 'bad' : tone}
          data-granted={current}
          aria-busy={change.isPending}
          aria-label={`${name}, ${operation.label}: ${text}`}
        >
          <Icon /> {text}
        </button>
      </Menu.Target>
      <Menu.Dropdown>
        {CHOICES.map(({ effect, label }) => (
          <Menu.Item
            key={label}
            rightSection={effect === current && <Check />}
            disabled={change.isPending}
            onClick={() => effect !== current && change.mutate(effect)}
          >
            {label}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  )
}

/** An action on a record is asked about twice: whether it may be run, and on which records. */
function targetsOf({
  name,
  operation,
  model,
  target,
}: Operation): { operation: string; model: string | null }[] {
  if (operation && model) return [{ operation, model }]
  return [null, ...(target ? [target.model] : [])].map((on) => ({ operation: name, model: on }))
}
