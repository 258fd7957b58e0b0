import { Stack } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import { encode } from 'uqr'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Field } from '../forms/fields'
import { Form } from '../forms/form'
import { ActionButton } from '../forms/form-button'
import { Dialog } from '../ui/dialog-button'
import { plural } from '../ui/format'
import { Section } from '../ui/page'
import { Code, Notice } from '../ui/parts'

const CODE: Field = {
  name: 'code',
  label: 'Code',
  kind: 'text',
  isRequired: true,
  description: 'The six digits that the app shows.',
}

interface Enrolment {
  secret: string
  uri: string
}

export function SecondFactor(): ReactNode {
  const { data: status } = useAnswer<{ enabled: boolean; recoveryCodesLeft: number }>(
    'core/totpStatus',
  )
  const [enrolment, setEnrolment] = useState<Enrolment>()
  const description = status?.enabled
    ? `On, with ${plural(status.recoveryCodesLeft, 'recovery code')} left.`
    : 'Asks for a code from an authenticator app at each sign-in.'
  const button = status?.enabled ? (
    <ActionButton
      key="off"
      action="core/disableTotp"
      label="Switch off"
      title="Switch the second factor off"
      look="danger"
      intro="The code may be a recovery code."
      adjust={{ code: { isLong: false } }}
    />
  ) : (
    <ActionButton
      key="on"
      action="core/beginTotp"
      label="Set up"
      title="Set up a second factor"
      submitLabel="Continue"
      intro="First confirm that it is you."
      onDone={setEnrolment}
    />
  )
  return (
    <>
      <Section title="Second factor" description={description} actions={status && button} />
      {enrolment && (
        <Dialog title="Set up a second factor" onClose={() => setEnrolment(undefined)}>
          <Confirmation {...enrolment} />
        </Dialog>
      )}
    </>
  )
}

function Confirmation({ secret, uri }: Enrolment): ReactNode {
  const { server } = useWorkspace()
  const [confirmed, setConfirmed] = useState<{ recoveryCodes: string[] }>()
  if (confirmed) {
    return (
      <Stack gap="sm">
        <Notice tone="warning">
          Keep these recovery codes somewhere safe. Each signs you in once, and they are not shown
          again.
        </Notice>
        <Code label="the recovery codes" text={confirmed.recoveryCodes.join('\n')} />
      </Stack>
    )
  }
  const intro = (
    <Stack gap="sm">
      Scan this with your authenticator app, or type in the secret.
      <QrCode text={uri} />
      <Code label="the secret" text={secret} />
    </Stack>
  )
  return (
    <Form
      fields={[CODE]}
      intro={intro}
      submitLabel="Switch on"
      onSubmit={(values) => server.call<{ recoveryCodes: string[] }>('core/confirmTotp', values)}
      onDone={setConfirmed}
    />
  )
}

function QrCode({ text }: { text: string }): ReactNode {
  const { data, size } = encode(text, { border: 4 })
  const squares = data.flatMap((row, y) =>
    row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')),
  )
  return (
    <svg
      role="img"
      aria-label="QR code of the secret"
      viewBox={`0 0 ${size} ${size}`}
      width={200}
      height={200}
      shapeRendering="crispEdges"
    >
      <rect width={size} height={size} fill="white" />
      <path d={squares.join('')} fill="black" />
    </svg>
  )
}
