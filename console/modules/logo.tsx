import { Avatar } from '@mantine/core'
import { useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { ModuleVersion } from '../api/types'

/** As an image, in which an SVG file runs no script. A private module's needs the user's token. */
export function Logo({ name, logo }: Pick<ModuleVersion, 'name' | 'logo'>): ReactNode {
  const { server } = useWorkspace()
  const { data: source } = useQuery({
    queryKey: ['logo', logo],
    enabled: logo !== null,
    staleTime: Number.POSITIVE_INFINITY,
    queryFn: async () => toDataUrl(await (await server.request(logo as string)).blob()),
  })
  return (
    <Avatar src={source} alt={`Logo of ${name}`} radius="md" size={40} color="brand">
      {name.slice(0, 2).toUpperCase()}
    </Avatar>
  )
}

function toDataUrl(image: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result as string)
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(image)
  })
}
