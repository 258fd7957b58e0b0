import { Button, Group, Stack } from '@mantine/core'
import { useMutation, useQuery } from '@tanstack/react-query'
import { type ReactNode, useEffect, useId, useRef, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { Model } from '../api/model'
import { describeFailure, reportSuccess } from '../ui/notify'
import { Dimmed, Notice } from '../ui/parts'
import { Loading } from '../ui/states'
import { ColumnTable, columnsOption, type Mapping } from './column-table'
import { inOwnWords, OptionInputs, OWN_TIME_ZONE } from './option-inputs'
import { Outcome, summaryOf, Working } from './outcome'
import { fetchPreview, type Options, type Preview, type Progress, runImport } from './requests'

const FORMATS = { csv: 'CSV', xlsx: 'a workbook', json: 'JSON', jsonl: 'JSON Lines' }
const AT_FIRST: Options = { key: 'id', atomic: 'true', timeZone: OWN_TIME_ZONE }

interface ImportFormProps {
  model: Model
  file: File
  close(): void
}

export function ImportForm({ model, file, close }: ImportFormProps): ReactNode {
  const { server } = useWorkspace()
  const [options, setOptions] = useState(AT_FIRST)
  const [mapping, setMapping] = useState<Mapping>(new Map())
  const [progress, setProgress] = useState<Progress>()
  const upload = { model: model.name, file }

  const layout = { sheet: options.sheet ?? '', encoding: options.encoding ?? '' }
  const { data: preview, error: unreadable } = useQuery({
    queryKey: ['preview', useId(), layout],
    queryFn: ({ signal }) => fetchPreview(server, { ...upload, options: layout, signal }),
    // Each asking sends the whole file.
    staleTime: 'static',
    retry: false,
  })

  // Closing the dialog ends the request, which makes the server undo an import that is all or nothing.
  const running = useRef<AbortController>(undefined)
  useEffect(() => () => running.current?.abort(), [])
  const run = useMutation({
    mutationFn(isDryRun: boolean) {
      setProgress(undefined)
      running.current = new AbortController()
      const columns = columnsOption(preview as Preview, mapping)
      const all = { ...options, columns, dryRun: String(isDryRun) }
      return runImport(
        server,
        { ...upload, options: all, signal: running.current.signal },
        setProgress,
      )
    },
    onSuccess(result, isDryRun) {
      if (isDryRun || result.errors.length > 0) return
      reportSuccess(summaryOf(result))
      close()
    },
  })
  const outcome = useRef<HTMLDivElement>(null)
  useEffect(() => {
    if (run.data || run.error) outcome.current?.scrollIntoView()
  }, [run.data, run.error])

  // Importing the same file again would create its good rows twice.
  const isPartlyImported = run.variables === false && run.data?.skipped !== undefined
  const canRun = preview !== undefined && !run.isPending && !isPartlyImported
  return (
    <>
      <fieldset
        className="import-choices"
        disabled={run.isPending || isPartlyImported}
        onChange={() => run.reset()}
      >
        {unreadable && <Failed error={unreadable} />}
        {!preview && !unreadable && <Loading />}
        {preview && (
          <>
            <Dimmed>{describeLayout(preview)}</Dimmed>
            {preview.warnings.map((warning) => (
              <Notice key={warning} tone="warning">
                {inOwnWords(warning)}
              </Notice>
            ))}
            <ColumnTable model={model} preview={preview} mapping={mapping} onChange={setMapping} />
          </>
        )}
        {(preview || unreadable) && (
          <OptionInputs
            preview={preview}
            options={options}
            onChange={(name, value) => setOptions({ ...options, [name]: value })}
          />
        )}
      </fieldset>
      <div ref={outcome} hidden={!run.data && !run.error} className="import-outcome">
        {run.error && <Failed error={run.error} />}
        {run.data && <Outcome result={run.data} isDryRun={run.variables} />}
      </div>
      <Stack className="form-footer" gap="xs">
        {run.isPending && <Working progress={progress} />}
        <Group gap="xs">
          <Button disabled={!canRun} onClick={() => run.mutate(false)}>
            Import
          </Button>
          <Button variant="default" disabled={!canRun} onClick={() => run.mutate(true)}>
            Dry run
          </Button>
          <Button variant="default" onClick={close}>
            {isPartlyImported ? 'Done' : 'Cancel'}
          </Button>
        </Group>
      </Stack>
    </>
  )
}

function Failed({ error }: { error: unknown }): ReactNode {
  return <Notice tone="bad">{inOwnWords(describeFailure(error))}</Notice>
}

function describeLayout({ format, encoding, headerRow }: Preview): string {
  const text = encoding && encoding !== 'utf-8' ? ` in ${encoding}` : ''
  const header = headerRow ? `, with the header in row ${headerRow}` : ''
  return `Read as ${FORMATS[format]}${text}${header}.`
}
