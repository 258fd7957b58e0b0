// What the server and a rendering process say to each other.

export interface Setup {
  /** The operator's font files, by absolute path. */
  fonts: string[]
  /** Absent for the built-in engine. `folder` is for its temporary files. */
  chromium?: { path: string; sandbox: boolean; folder: string }
  mostBytes: number
}

export interface PageOptions {
  size?: string
  landscape?: boolean
  margin?: string
}

export interface NamedBytes {
  /** What messages call it. */
  label: string
  bytes: Uint8Array
}

export interface ImageVariable extends NamedBytes {
  key: string
  width?: number
  height?: number
}

export interface Task {
  template: string
  header?: string
  footer?: string
  variables: Record<string, unknown>
  images: ImageVariable[]
  attachments: NamedBytes[]
  page: PageOptions
  formats: { locale: string; timeZone: string; currency?: string }
}

export interface Rendered {
  bytes: Uint8Array<ArrayBuffer>
  pages: number
  warnings: string[]
}

/** `problem` is a whole sentence without its full stop. */
export type Download = { bytes: Uint8Array } | { problem: string }

export type Downloader = (urls: string[]) => Promise<Download[]>

/** What is wrong with the caller's input. `message` continues the name of the `field`. */
export interface Fault {
  field: string
  code: string
  message: string
}

export type Request = { task: Task } | { downloads: Download[] }

export type Answer =
  | { isReady: true }
  | { urls: string[] }
  // `isSpent`: the process should be given no further task.
  | { rendered: Rendered; isSpent: boolean }
  | { fault: Fault; isSpent: boolean }
  | { crash: string }

/** Written to standard output by a process that ends itself for that reason. */
export const OUT_OF_MEMORY = 'out of memory'

export class Refusal extends Error implements Fault {
  constructor(
    readonly field: string,
    readonly code: string,
    message: string,
  ) {
    super(message)
  }
}
