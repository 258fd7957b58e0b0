import { Progress } from '@mantine/core'
import { Paperclip } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useCount } from '../api/hooks'
import type { Model } from '../api/model'
import type { Field } from '../forms/fields'
import { ActionButton } from '../forms/form-button'
import { filteredBy } from '../records/use-view'
import { formatBytes, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page, Section } from '../ui/page'
import { Dimmed, Tag } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'

const NEARLY_FULL = 0.9

interface Usage {
  files: number
  bytes: number
  quotaBytes: number | null
  maxBytes: number
}

interface Place {
  model: Model
  field: Field
}

export function FilesPage(): ReactNode {
  const { registry, server } = useWorkspace()
  const usage = useAnswer<Usage>('core/fileUsage', {}, { everySeconds: 15 })
  const places = [...registry.models.values()].flatMap((model) =>
    model.ownFields.filter(({ kind }) => kind === 'file').map((field) => ({ model, field })),
  )
  const quotaButton = (
    <ActionButton
      action="core/setFileQuota"
      label="Set a quota"
      submitLabel="Save"
      initial={{ tenant: server.tenant }}
      success="Saved"
    />
  )
  return (
    <Page
      title="Files"
      description="Each belongs to a record, and is read by whoever can read that."
      actions={quotaButton}
    >
      <Loaded query={usage}>{(data) => <Room {...data} />}</Loaded>
      <Section title="Fields that hold files">
        <ListTable<Place>
          label="Fields that hold files"
          items={places}
          keyOf={({ model, field }) => `${model.name}.${field.name}`}
          columns={{
            Model: ({ model }) => model.name,
            Field: ({ field }) => (
              <>
                {field.label} {field.isPublic && <Tag tone="warning">public</Tag>}
              </>
            ),
            Takes: ({ field }) => field.accept?.join(', ') ?? 'Any type',
            'Up to': ({ field }) => field.maxBytes && formatBytes(field.maxBytes),
            'In use': (place) => <InUse {...place} />,
          }}
          empty={
            <Empty icon={Paperclip} title="No model has a file field">
              Add one in a model's editor, or with f.file() in its code.
            </Empty>
          }
        />
      </Section>
    </Page>
  )
}

function Room({ files, bytes, quotaBytes, maxBytes }: Usage): ReactNode {
  const share = quotaBytes === null ? undefined : Math.min(bytes / quotaBytes || 0, 1)
  return (
    <section className="card" aria-label="Room">
      <span className="figure">{formatBytes(bytes)}</span>{' '}
      <Dimmed>{quotaBytes === null ? 'with no quota' : `of ${formatBytes(quotaBytes)}`}</Dimmed>
      {share !== undefined && (
        <Progress
          my={6}
          value={share * 100}
          color={share > NEARLY_FULL ? 'red' : undefined}
          aria-label="Share of the quota"
        />
      )}
      <div className="dimmed">
        In {plural(files, 'file')}. One can have up to {formatBytes(maxBytes)}.
      </div>
    </section>
  )
}

function InUse({ model, field }: Place): ReactNode {
  const where = { [field.name]: { $ne: null } }
  const count = useCount(model.name, where, { everySeconds: 60 }).data
  return (
    <Link href={`/data/${model.name}${filteredBy(where)}`}>
      {count === undefined ? 'Records' : plural(count, 'record')}
    </Link>
  )
}
