import { ActionIcon } from '@mantine/core'
import { useQuery } from '@tanstack/react-query'
import { Download, Paperclip } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { useWorkspace } from '../api/context'
import type { FileRef } from '../api/types'
import { formatBytes } from '../ui/format'
import { describeFailure, hasCode } from '../ui/notify'
import { Dimmed } from '../ui/parts'
import './files.css'

const LINK_SECONDS = 1800
const RENEW_MILLISECONDS = (LINK_SECONDS / 2) * 1000
const AWAIT_UPLOAD_MILLISECONDS = 5000
const HAS_THUMBNAIL = /^image\/(jpeg|png|webp|gif|avif|tiff)$/

/** For one line of a grid. It asks the server nothing. */
export function FileName({ file }: { file: FileRef }): ReactNode {
  return (
    <>
      <Paperclip className="dimmed" /> {file.name} <Dimmed>{formatBytes(file.size)}</Dimmed>
    </>
  )
}

export function FileCard({ file, children }: { file: FileRef; children?: ReactNode }): ReactNode {
  const { server } = useWorkspace()
  const { data: link, error } = useQuery({
    queryKey: ['link', file.id],
    queryFn: () =>
      server.call<{ url: string }>('core/fileLink', { file: file.id, seconds: LINK_SECONDS }),
    staleTime: RENEW_MILLISECONDS,
    refetchInterval: ({ state }) =>
      hasCode(state.error, 'incomplete') ? AWAIT_UPLOAD_MILLISECONDS : RENEW_MILLISECONDS,
  })
  const [isDamaged, setDamaged] = useState(false)
  return (
    <div className="file-card">
      {link && HAS_THUMBNAIL.test(file.type) && !isDamaged ? (
        <img src={`${link.url}&thumbnail=256`} alt="" onError={() => setDamaged(true)} />
      ) : (
        <Paperclip />
      )}
      <div>
        <div className="clipped">
          {link ? (
            <a href={link.url} target="_blank" rel="noreferrer">
              {file.name}
            </a>
          ) : (
            file.name
          )}
        </div>
        <Dimmed>
          {error ? describeFailure(error) : `${formatBytes(file.size)} · ${file.type}`}
        </Dimmed>
      </div>
      {link && (
        <ActionIcon
          component="a"
          href={`${link.url}&download`}
          variant="subtle"
          color="gray"
          aria-label={`Download ${file.name}`}
        >
          <Download />
        </ActionIcon>
      )}
      {children}
    </div>
  )
}
