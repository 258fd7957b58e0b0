/** What the operator sets under `pdf:`. */
export interface PdfSettings {
  /** Files, or folders of them. */
  fonts: string[]
  hosts: string[]
  timeoutSeconds: number
  memoryMegabytes: number
  concurrency: number
  engine: 'builtin' | 'chromium'
  chromiumPath?: string
  chromiumSandbox: boolean
}
