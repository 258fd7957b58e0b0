import { FileInput, Stack } from '@mantine/core'
import { Upload } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import type { Model } from '../api/model'
import { DialogButton } from '../ui/dialog-button'
import { ImportForm } from './import-form'
import './transfer.css'

export function ImportButton({ model }: { model: Model }): ReactNode {
  if (!model.may('create') && !model.may('update')) return null
  return (
    <DialogButton label="Import" title="Import records from a file" icon={Upload} isWide>
      {(close) => <FileChoice model={model} close={close} />}
    </DialogButton>
  )
}

function FileChoice({ model, close }: { model: Model; close(): void }): ReactNode {
  // Counted, since a corrected file comes back under the same name and must start afresh.
  const [{ file, turn }, choose] = useState<{ file: File | null; turn: number }>({
    file: null,
    turn: 0,
  })
  return (
    <Stack gap="sm">
      <FileInput
        label="File"
        description="CSV, an Excel workbook, JSON or JSON Lines. You see how it is read before anything changes."
        placeholder="Choose a file"
        accept=".csv,.tsv,.txt,.xlsx,.json,.jsonl,.ndjson"
        value={file}
        // A browser reports no change for the file that the input has already.
        fileInputProps={{
          onClick: ({ currentTarget }) => Object.assign(currentTarget, { value: '' }),
        }}
        onChange={(chosen) => choose({ file: chosen, turn: turn + 1 })}
      />
      {file && <ImportForm key={turn} model={model} file={file} close={close} />}
    </Stack>
  )
}
