import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Json, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { isObject } from '../forms/paths'
import { Names } from '../records/value'
import { humanize } from '../ui/format'
import { Dimmed } from '../ui/parts'
import { operationOf } from './executions'
import { inputFields } from './input-fields'

interface InputSummaryProps {
  input: Json | undefined
  execution: Row | undefined
}

/** What a step fills in, in the words of its form. */
export function InputSummary({ input, execution }: InputSummaryProps): ReactNode {
  const { registry } = useWorkspace()
  if (input === undefined) return null
  const operation = operationOf(registry, execution)
  const fields = operation ? inputFields(registry, operation) : []
  return (
    <div className="input-summary">
      {Object.entries(isObject(input) ? input : { input }).map(([name, value]) => {
        const field = fields.find((candidate) => candidate.name === name)
        return (
          <div key={name} className="clipped">
            <Dimmed>{field?.label ?? humanize(name)}</Dimmed>{' '}
            <Filling field={field} value={value} />
          </div>
        )
      })}
    </div>
  )
}

function Filling({ field, value }: { field: Field | undefined; value: Json }): ReactNode {
  const parts = Array.isArray(value) && value.length > 0 ? value : [value]
  const texts = parts.map((part) => (typeof part === 'string' ? part : JSON.stringify(part)))
  const isFixed = value !== null && !texts.some((text) => text.includes('{{'))
  if (field?.references && isFixed) return <Names model={field.references} ids={texts} />
  return <span className="mono">{texts.join(', ')}</span>
}
