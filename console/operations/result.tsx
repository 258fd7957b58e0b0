import { Button, Group } from '@mantine/core'
import { Download } from 'lucide-react'
import { type ReactNode, useEffect, useState } from 'react'
import { AnsweredFile } from '../api/answered-file'
import { formatBytes, formatJson, formatNumber } from '../ui/format'
import { Code, Dimmed, Notice } from '../ui/parts'

const MOST_CHARACTERS = 200_000

/** What an action answered. */
export function Result({ value }: { value: unknown }): ReactNode {
  if (value === null) return <Notice tone="good">It ran, and has no result.</Notice>
  if (value instanceof AnsweredFile) return <FileResult file={value} />
  const text = formatJson(value)
  return (
    <>
      {text.length > MOST_CHARACTERS && (
        <Notice>
          These are the first {formatNumber(MOST_CHARACTERS)} of {formatNumber(text.length)}{' '}
          characters.
        </Notice>
      )}
      <Code label="the result" text={text.slice(0, MOST_CHARACTERS)} />
    </>
  )
}

function FileResult({ file }: { file: AnsweredFile }): ReactNode {
  const [url, setUrl] = useState<string>()
  useEffect(() => {
    // Without its type, as a link to HTML could be opened in the console's origin.
    const made = URL.createObjectURL(new Blob([file], { type: 'application/octet-stream' }))
    setUrl(made)
    return () => URL.revokeObjectURL(made)
  }, [file])
  return (
    <>
      <Group gap="sm">
        <Button component="a" href={url} download={file.name} leftSection={<Download />}>
          Download {file.name}
        </Button>
        <Dimmed>{formatBytes(file.size)}</Dimmed>
      </Group>
      {file.warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
    </>
  )
}

export function showResult(value: unknown): ReactNode {
  return <Result value={value} />
}
