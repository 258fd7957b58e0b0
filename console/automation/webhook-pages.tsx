import { Button } from '@mantine/core'
import { KeyRound, Plus, RotateCw, ScrollText, Send } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link, useLocation } from 'wouter'
import { useWorkspace } from '../api/context'
import type { JsonObject, Row } from '../api/types'
import { CallButton } from '../forms/call-button'
import type { Field } from '../forms/fields'
import { ActionButton, FormButton } from '../forms/form-button'
import { RecordsPage } from '../records/records-page'
import { filteredBy } from '../records/use-view'
import { type Cells, Names, toned } from '../records/value'
import { formatTime, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { ShownOnce, Tag } from '../ui/parts'

const WEBHOOK = 'automation/webhook'
const NEW_SECRET = 'automation/newSecret'
const SEND = 'automation/sendWebhook'
const REPLAY = 'automation/replay'
const TEST_MESSAGE = { type: 'test', data: { hello: 'from Outstation' } }

type Secret = { secret: string }
type Attempt = { at: string; status: number | null; detail: string }

const attemptsOf = ({ attempts }: Row) => (attempts ?? []) as Attempt[]
const showSecret = ({ secret }: Secret): ReactNode => <ShownOnce noun="secret" text={secret} />
const deliveriesPath = (webhook: string): string => `/deliveries${filteredBy({ webhook })}`

const DELIVERY_CELLS: Cells = {
  state: toned('state', { waiting: 'warning', delivered: 'good', failed: 'bad' }),
  webhook: ({ webhook }) => <Names model={WEBHOOK} ids={[String(webhook)]} />,
  attempts(delivery) {
    const attempts = attemptsOf(delivery)
    const last = attempts.at(-1)
    return last && `${plural(attempts.length, 'attempt')}, last: ${last.status ?? last.detail}`
  },
}

export function WebhooksPage(): ReactNode {
  const { registry } = useWorkspace()
  const model = registry.models.get(WEBHOOK)
  // Those who cannot ask for a secret get the usual form, to enter one.
  const creation =
    model?.may('create') && registry.mayRun(NEW_SECRET) ? (
      <NewWebhookButton fields={model.settableFields('create')} />
    ) : undefined
  return (
    <RecordsPage
      model={WEBHOOK}
      title="Webhooks"
      description="Addresses that get signed messages, from the step “Send to a webhook” of a rule."
      columns={['name', 'url', 'enabled', 'updatedAt']}
      creation={creation}
      adjustForm={entered}
      buttons={(webhook) => <WebhookButtons webhook={webhook} />}
      ownActions={[NEW_SECRET, SEND]}
      isShareable
      whenEmpty="Choose “New webhook” and enter its address. Then open it to send a test."
    />
  )
}

function entered(fields: Field[]): Field[] {
  return fields
    .filter(({ name }) => !name.startsWith('former'))
    .map((field) => (field.name === 'url' ? { ...field, isLong: false } : field))
}

function NewWebhookButton({ fields }: { fields: Field[] }): ReactNode {
  const { server } = useWorkspace()
  async function create(values: JsonObject): Promise<Secret | undefined> {
    const { id } = await server.records(WEBHOOK).create(values as never)
    // The secret that a webhook is made with cannot be read, and its receiver needs one.
    return values.secret ? undefined : server.call<Secret>(NEW_SECRET, { webhook: id })
  }
  return (
    <FormButton
      label="New webhook"
      submitLabel="Create"
      icon={Plus}
      look="primary"
      fields={entered(fields)}
      onSubmit={create}
      showResult={(made) => made && showSecret(made)}
    />
  )
}

function WebhookButtons({ webhook: { id } }: { webhook: Row }): ReactNode {
  const showsDeliveries = useWorkspace().registry.mayRead('automation/delivery')
  const [, navigate] = useLocation()
  return (
    <>
      <ActionButton<{ delivery: string }>
        action={SEND}
        label="Send a test"
        submitLabel="Send"
        icon={Send}
        fixed={{ webhook: id }}
        initial={TEST_MESSAGE}
        success={showsDeliveries ? undefined : 'The message is on its way'}
        onDone={({ delivery }) =>
          showsDeliveries && navigate(`${deliveriesPath(id)}&record=${delivery}`)
        }
      />
      <ActionButton
        action={NEW_SECRET}
        label="New secret"
        submitLabel="Replace the secret"
        icon={KeyRound}
        intro="For a day, messages are signed with the present secret too, so the receiver has time to change."
        fixed={{ webhook: id }}
        showResult={showSecret}
      />
      {showsDeliveries && (
        <Button
          component={Link}
          href={deliveriesPath(id)}
          variant="default"
          leftSection={<ScrollText />}
        >
          Deliveries
        </Button>
      )}
    </>
  )
}

export function DeliveriesPage(): ReactNode {
  return (
    <RecordsPage
      model="automation/delivery"
      title="Deliveries"
      description="Each message to a webhook. One that is not taken is tried again for a day."
      columns={['type', 'webhook', 'state', 'attempts', 'createdAt']}
      cells={DELIVERY_CELLS}
      titleOf={({ type }) => String(type)}
      creation={null}
      adjustForm={() => []}
      intro={(delivery) => <Attempts attempts={attemptsOf(delivery)} />}
      buttons={({ id }) => (
        <CallButton
          action={REPLAY}
          input={{ delivery: id }}
          label="Replay"
          icon={RotateCw}
          success="The message is on its way again"
        />
      )}
      ownActions={[REPLAY]}
      whenEmpty="A message appears here as soon as something sends it to a webhook."
    />
  )
}

function Attempts({ attempts }: { attempts: Attempt[] }): ReactNode {
  if (attempts.length === 0) return null
  return (
    <ListTable
      label="Attempts"
      items={attempts.toReversed()}
      keyOf={(_attempt, index) => String(index)}
      columns={{
        Attempt: ({ at }) => <time dateTime={at}>{formatTime(at)}</time>,
        Status: ({ status }) => (
          <Tag tone={status && status < 300 ? 'good' : 'bad'}>{status ?? 'None'}</Tag>
        ),
        Answer: ({ detail }) => (detail ? <span className="mono breakable">{detail}</span> : null),
      }}
    />
  )
}
