import { OutstationError } from 'outstation/client'
import type { Server } from '../api/server'

/** The options of the import route. An empty one is left to the server. */
export type Options = Record<string, string>

export interface PreviewColumn {
  name: string
  field: string | null
  problem: string | null
  samples: string[]
}

export interface Preview {
  format: 'csv' | 'xlsx' | 'json' | 'jsonl'
  encoding?: string
  delimiter?: string
  sheet?: string
  sheets?: string[]
  headerRow?: number
  columns: PreviewColumn[]
  fields: string[]
  keys: string[]
  warnings: string[]
}

export interface Progress {
  phase: 'checking' | 'writing'
  rows: number
  total?: number
}

export interface RowError {
  row: number
  column: string | null
  message: string
}

export interface ImportResult {
  created: number
  updated: number
  errors: RowError[]
  unchanged?: number
  skipped?: number
  hasMoreErrors?: boolean
}

export interface Upload {
  model: string
  file: File
  options: Options
  signal: AbortSignal
}

function send(server: Server, upload: Upload, route: string, accept: string): Promise<Response> {
  const { model, file, options, signal } = upload
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => value !== ''))
  return server.request(`/api/import/${model}${route}?${query}`, {
    method: 'POST',
    headers: { accept, 'content-type': 'application/octet-stream' },
    body: file,
    signal,
  })
}

export async function fetchPreview(server: Server, upload: Upload): Promise<Preview> {
  return (await send(server, upload, '/preview', 'application/json')).json()
}

export async function runImport(
  server: Server,
  upload: Upload,
  onProgress: (progress: Progress) => void,
): Promise<ImportResult> {
  const answer = await send(server, upload, '', 'application/x-ndjson')
  let outcome: ImportResult | undefined
  for await (const line of linesOf(answer)) {
    const { progress, result, problem } = JSON.parse(line)
    if (problem) throw new OutstationError(problem.code, problem.detail, problem)
    if (progress) onProgress(progress)
    outcome = result
  }
  if (outcome) return outcome
  throw new Error('The connection broke. Look at the records before you import again.')
}

/** Ends early if the connection breaks. */
async function* linesOf({ body }: Response): AsyncGenerator<string> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
  let rest = ''
  for (;;) {
    const chunk = await reader?.read().catch(() => undefined)
    if (chunk?.value === undefined) return
    const lines = (rest + chunk.value).split('\n')
    rest = lines.pop() ?? ''
    yield* lines
  }
}
