import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { JsonObject, Row } from '../api/types'
import { Names, UserName } from '../records/value'
import { Dimmed, Notice, Tag } from '../ui/parts'
import { Subject } from './subject'
import './access.css'

type Level = number | string

interface Considered {
  level: Level
  effect: 'allow' | 'deny'
  outcome: keyof typeof OUTCOMES
  grant: Row | null
  rule: JsonObject | null
}

export interface Answer {
  allowed: boolean
  question: 'member' | 'operation' | 'record'
  operation: string
  level: Level | null
  parent: { model: string; record: string } | null
  considered: Considered[]
}

const RECORD_LEVELS = new Map<Level, string>([
  [1, 'Having created the record'],
  [2, 'Grants to the user on the record or its groups'],
  [3, 'Grants to their roles on the record or its groups'],
  [4, 'Grants to the user on the model'],
  [5, 'Grants to their roles on the model'],
  [6, 'Grants to the tenant on the record or its groups'],
  [7, 'Grants to the tenant on the model'],
  [8, "The model's own rules"],
  [9, 'What nothing allows is denied'],
])
const OPERATION_LEVELS = new Map<Level, string>([
  ['user', 'Grants to the user on the operation'],
  ['role', 'Grants to their roles on the operation'],
  ['tenant', 'Grants to the tenant on the operation'],
  ['code', "The operation's default in code"],
])
/** No grant has a say in these. */
const CONSTRAINTS = new Map<Level | null, string>([
  [null, 'They are disabled, or no member of this tenant.'],
  ['operator', "Only the server's operators may run it, whatever is granted."],
  ['appendOnly', 'The model is append-only, whatever is granted.'],
])

const OUTCOMES = {
  decided: 'decides',
  agreed: 'agrees',
  outvoted: 'loses to an allow at this level',
  not_reached: 'matches, but comes too late',
  no_match: 'its condition is not met',
}

export function levelName(level: Level): string {
  return RECORD_LEVELS.get(level) ?? OPERATION_LEVELS.get(level) ?? String(level)
}

interface ExplanationProps {
  user: string
  operation: string
  answer: Answer
}

/** The verdict, and the levels in the order in which the server asks them. */
export function Explanation({ user, operation, answer }: ExplanationProps): ReactNode {
  const { allowed, question, level, parent, considered } = answer
  const constraint = CONSTRAINTS.get(level)
  const levels = [...(question === 'record' ? RECORD_LEVELS : OPERATION_LEVELS)]
  const deciding = levels.findIndex(([one]) => one === level)
  return (
    <Stack gap="sm">
      <Notice tone={allowed ? 'good' : 'warning'}>
        <strong>
          <UserName id={user} /> {allowed ? 'may' : 'may not'}{' '}
          {operation.includes('/') ? `run ${operation}` : operation}.
        </strong>{' '}
        {constraint}
        {!allowed &&
          answer.operation === 'read' &&
          !operation.endsWith('read') &&
          'They cannot even read the record. '}
        {parent && (
          <>
            It follows the access of <Names model={parent.model} ids={[parent.record]} /> in{' '}
            {parent.model}.
          </>
        )}
      </Notice>
      {!constraint && (
        <ol className="levels" aria-label="The levels, of which the first that matches decides">
          {levels.map(([one, name], index) => (
            <li
              key={one}
              data-tone={index === deciding ? (allowed ? 'good' : 'bad') : undefined}
              data-late={index > deciding || undefined}
            >
              <div className="level-name">
                {name}{' '}
                {index === deciding && <strong>{allowed ? 'Allowed here' : 'Denied here'}</strong>}
              </div>
              {considered
                .filter((reason) => reason.level === one)
                .map((reason) => (
                  <Reason key={JSON.stringify(reason)} {...reason} />
                ))}
            </li>
          ))}
        </ol>
      )}
    </Stack>
  )
}

function Reason({ level, effect, outcome, grant, rule }: Considered): ReactNode {
  const { where, check } = grant ?? rule ?? {}
  const unnamed = level === 1 ? 'the creator' : 'a grant that you cannot read'
  return (
    <div className="level-reason">
      <Tag tone={effect === 'allow' ? 'good' : 'bad'}>{effect}</Tag>{' '}
      {grant && (
        <Link href={`/grants?record=${grant.id}`}>
          {grant.operation === '*' ? 'everything' : String(grant.operation)} to{' '}
          <Subject subject={grant.subject} />
        </Link>
      )}
      {rule && `${(rule.allow as string[]).join(', ')} to ${rule.to}`}
      {!grant && !rule && unnamed}
      {where && <span className="mono"> where {JSON.stringify(where)}</span>}
      {check && <span className="mono"> check {JSON.stringify(check)}</span>}
      <Dimmed> · {OUTCOMES[outcome]}</Dimmed>
    </div>
  )
}
