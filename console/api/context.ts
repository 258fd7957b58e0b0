import { createContext, use } from 'react'
import type { Registry } from './registry'
import type { Server } from './server'
import type { Titles } from './titles'

/** One user in one tenant. Nothing that was fetched outlives it. */
export interface Workspace {
  server: Server
  registry: Registry
  titles: Titles
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined)

export function useWorkspace(): Workspace {
  return use(WorkspaceContext) as Workspace
}
