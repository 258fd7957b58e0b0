import { Button, FileButton, Input, Progress } from '@mantine/core'
import { RotateCw, Upload as UploadIcon, X } from 'lucide-react'
import { type ReactNode, useEffect, useRef, useState } from 'react'
import { useWorkspace } from '../api/context'
import { UPLOADING } from '../forms/entries'
import type { FieldInputProps } from '../forms/field-input'
import { formatBytes } from '../ui/format'
import { describeFailure } from '../ui/notify'
import { Dimmed, IconButton } from '../ui/parts'
import { FileCard } from './file-card'
import { Upload } from './upload'

interface Sending {
  upload: Upload
  /** From 0 to 1. */
  share: number
  hasFailed?: boolean
  /** What the field goes back to if it is cancelled. */
  before: string
}

/** Uploads as soon as a file is chosen or dropped, so that saving the form is quick. */
export function FileInput({ field, entry, onChange, error }: FieldInputProps): ReactNode {
  const { server, registry } = useWorkspace()
  const { label, accept, maxBytes = Number.POSITIVE_INFINITY } = field
  const [sending, setSending] = useState<Sending>()
  const [problem, setProblem] = useState<string>()
  const stopper = useRef<AbortController>(undefined)
  const resetChooser = useRef<() => void>(null)
  useEffect(() => () => stopper.current?.abort(), [])

  async function send({ upload, before }: Omit<Sending, 'share'>): Promise<void> {
    stopper.current = new AbortController()
    const { signal } = stopper.current
    setProblem(undefined)
    setSending({ upload, before, share: 0 })
    onChange(UPLOADING)
    try {
      const file = await upload.run(signal, (share) => setSending({ upload, before, share }))
      setSending(undefined)
      onChange(JSON.stringify(file))
    } catch (failure) {
      if (signal.aborted) return
      setProblem(describeFailure(failure))
      setSending((current) => current && { ...current, hasFailed: true })
    }
  }

  function choose(file: File | null | undefined): void {
    resetChooser.current?.()
    if (!file || sending) return
    if (file.size > maxBytes) setProblem(`${label} can have at most ${formatBytes(maxBytes)}`)
    else void send({ upload: new Upload(server, file), before: entry as string })
  }

  function cancel({ upload, before }: Sending): void {
    stopper.current?.abort()
    upload.cancel()
    setSending(undefined)
    setProblem(undefined)
    onChange(before)
  }

  const canUpload = !field.isReadOnly && registry.mayRun('core/createUpload')
  const chooser = (draw: (open: () => void) => ReactNode): ReactNode =>
    canUpload && (
      <FileButton
        accept={accept?.join()}
        resetRef={resetChooser}
        inputProps={{ 'aria-label': label }}
        onChange={choose}
      >
        {({ onClick }) => draw(onClick)}
      </FileButton>
    )

  function content(): ReactNode {
    if (sending) {
      return (
        <div className="file-card">
          <div>
            <div className="clipped">{sending.upload.file.name}</div>
            <Progress mt={4} value={sending.share * 100} aria-label={`Uploading ${label}`} />
          </div>
          {sending.hasFailed && (
            <IconButton label="Go on uploading" icon={RotateCw} onClick={() => send(sending)} />
          )}
          <IconButton label="Cancel the upload" icon={X} onClick={() => cancel(sending)} />
        </div>
      )
    }
    if (entry === '' || entry === UPLOADING) {
      return (
        <div className="file-card" data-empty>
          {chooser((open) => (
            <Button variant="default" leftSection={<UploadIcon />} onClick={open}>
              Choose a file
            </Button>
          ))}
          <Dimmed>{canUpload ? 'or drop one here' : 'No file'}</Dimmed>
        </div>
      )
    }
    return (
      <FileCard key={entry as string} file={JSON.parse(entry as string)}>
        {chooser((open) => (
          <IconButton label={`Replace ${label}`} icon={UploadIcon} onClick={open} />
        ))}
        {!field.isReadOnly && (
          <IconButton label={`Remove ${label}`} icon={X} onClick={() => onChange('')} />
        )}
      </FileCard>
    )
  }

  return (
    <Input.Wrapper
      label={label}
      labelElement="div"
      description={field.description}
      withAsterisk={field.isRequired}
      error={problem ?? error}
      errorProps={{ role: 'alert' }}
      onDragOver={(event) => event.preventDefault()}
      onDrop={(event) => {
        event.preventDefault()
        if (canUpload) choose(event.dataTransfer.files[0])
      }}
    >
      {content()}
    </Input.Wrapper>
  )
}
