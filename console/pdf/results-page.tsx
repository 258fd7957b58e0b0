import { Button } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import { RotateCw } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Row } from '../api/types'
import { RecordsPage } from '../records/records-page'
import type { Cells } from '../records/value'
import { reportFailure } from '../ui/notify'
import { Tag, type Tone } from '../ui/parts'

/** The rest is for the job to write. */
const ENTERED = ['name', 'template', 'variables', 'attachments']
const TONES: Record<string, Tone> = { pending: 'warning', ready: 'good', failed: 'bad' }

const CELLS: Cells = {
  state: ({ state }) => <Tag tone={TONES[String(state)]}>{String(state)}</Tag>,
  warnings: ({ warnings }) => Array.isArray(warnings) && (warnings.join(' ') || 'None'),
}

export function ResultsPage(): ReactNode {
  return (
    <RecordsPage
      model="pdf/result"
      title="PDF results"
      columns={['name', 'template', 'state', 'content', 'error', 'updatedAt']}
      cells={CELLS}
      adjustForm={(fields) => fields.filter(({ name }) => ENTERED.includes(name))}
      buttons={(result) => <RegenerateButton result={result} />}
      isShareable
      whenEmpty="Choose “New result” and link a template. Its document is ready a moment later."
    />
  )
}

function RegenerateButton({ result }: { result: Row }): ReactNode {
  const { server, registry } = useWorkspace()
  // Not `useChange`, which would ask again for a link to the file that is just being replaced.
  const regenerate = useMutation({
    mutationFn: () => server.records('pdf/result').update(result.id, { regenerate: true } as never),
    onError: reportFailure,
  })
  if (!result.template || !registry.mayRun('pdf/result.update')) return null
  return (
    <Button
      variant="default"
      leftSection={<RotateCw />}
      loading={regenerate.isPending}
      onClick={() => regenerate.mutate()}
    >
      Make it again
    </Button>
  )
}
