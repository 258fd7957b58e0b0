import { Button, Stack, Tabs } from '@mantine/core'
import { CodeXml } from 'lucide-react'
import type { ReactNode } from 'react'
import { useParams } from 'wouter'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import { NotOffered } from '../shell/not-offered'
import { ExportButton } from '../transfer/export-button'
import { ImportButton } from '../transfer/import-button'
import { Dialog } from '../ui/dialog-button'
import { Section } from '../ui/page'
import { Code } from '../ui/parts'
import { useUrlState } from '../ui/url-state'
import { RecordsPage } from './records-page'
import { clientSnippets, curlSnippets } from './snippets'

export function ModelPage(): ReactNode {
  const { registry } = useWorkspace()
  const { module, name } = useParams()
  const model = registry.models.get(`${module}/${name}`)
  if (!model) return <NotOffered />
  const parent = { label: model.module, path: `/modules/${model.module}` }
  return (
    <RecordsPage
      model={model.name}
      title={model.label}
      parents={registry.rights.isAdministrator ? [parent] : []}
      actions={
        <>
          <ApiButton model={model} />
          <ImportButton model={model} />
          <ExportButton model={model} />
        </>
      }
      isShareable
    />
  )
}

function ApiButton({ model }: { model: Model }): ReactNode {
  const { tenant } = useWorkspace().server
  const [parameters, change] = useUrlState()
  const tab = parameters.get('api') === 'curl' ? 'curl' : 'client'
  const snippets = (tab === 'curl' ? curlSnippets : clientSnippets)(model, tenant)
  return (
    <>
      <Button variant="default" leftSection={<CodeXml />} onClick={() => change({ api: 'client' })}>
        API
      </Button>
      {parameters.has('api') && (
        <Dialog title={`Use ${model.name} from code`} isWide onClose={() => change({ api: null })}>
          <Tabs value={tab} onChange={(api) => change({ api }, { replace: true })}>
            <Tabs.List>
              <Tabs.Tab value="client">Client</Tabs.Tab>
              <Tabs.Tab value="curl">curl</Tabs.Tab>
            </Tabs.List>
            <Tabs.Panel value={tab} pt="md">
              <Stack>
                {Object.entries(snippets).map(([title, text]) => (
                  <Section key={title} title={title}>
                    <Code label={title} text={text} />
                  </Section>
                ))}
              </Stack>
            </Tabs.Panel>
          </Tabs>
        </Dialog>
      )}
    </>
  )
}
