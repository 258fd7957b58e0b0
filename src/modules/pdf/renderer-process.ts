import { type ChildProcess, fork } from 'node:child_process'
import { mkdtempSync, rm } from 'node:fs'
import { createRequire } from 'node:module'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { OutstationError } from '../../index.js'
import { refusal } from './errors.js'
import type { PdfSettings } from './settings.js'
import {
  type Answer,
  type Downloader,
  OUT_OF_MEMORY,
  type Rendered,
  type Request,
  type Setup,
  type Task,
} from './worker/protocol.js'

const START_SECONDS = 60
const MEGABYTE = 1024 * 1024
/** The server's secrets are in its environment, and the process needs none of them. */
const PASSED_ON = ['PATH', 'SystemRoot', 'LD_LIBRARY_PATH']

/**
 * A process and not a thread: only a process can be measured, and ended in the middle of native code.
 * It does not keep the server from exiting, and ends with it.
 */
export class RendererProcess {
  /** Once false, it stays so. */
  isUsable = true
  private readonly child: ChildProcess
  /** Fails whatever is being waited for. */
  private interrupt?: (reason: Error) => void
  private readonly started: Promise<unknown>

  /** `settings.fonts` are files, by absolute path. */
  constructor(private readonly settings: PdfSettings) {
    const { fonts, engine, chromiumPath: path = '', chromiumSandbox: sandbox } = settings
    const folder = engine === 'chromium' ? mkdtempSync(join(tmpdir(), 'outstation-')) : undefined
    const setup: Setup = {
      fonts,
      chromium: folder ? { path, sandbox, folder } : undefined,
      mostBytes: settings.memoryMegabytes * MEGABYTE,
    }
    const script = createRequire(import.meta.url).resolve('#dist/modules/pdf/worker/main.js')
    const passedOn = Object.fromEntries(PASSED_ON.map((name) => [name, process.env[name]]))
    this.child = fork(script, [JSON.stringify(setup)], {
      // Above our own limit: near its limit, V8 spends most of its time collecting garbage.
      execArgv: [`--max-old-space-size=${2 * settings.memoryMegabytes}`],
      env: { ...passedOn, TMPDIR: folder },
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
    })
    this.whenEnded((reason) => {
      this.isUsable = false
      this.interrupt?.(reason)
      if (folder) rm(folder, { recursive: true, force: true, maxRetries: 10 }, () => {})
    })
    for (const handle of [this.child, this.child.channel, this.child.stdout as Socket | null]) {
      handle?.unref()
    }
    const stuck = new Error(`The PDF renderer did not start in ${START_SECONDS} seconds`)
    this.started = this.within(START_SECONDS, stuck, this.nextAnswer())
    // `render` reports it, if it is ever called.
    this.started.catch(() => {})
  }

  /** One at a time. The time limit covers the downloads too, but not the start of the process. */
  async render(task: Task, download: Downloader): Promise<Rendered> {
    const { timeoutSeconds } = this.settings
    await this.started
    if (!this.isUsable)
      throw new OutstationError('unavailable', 'The PDF renderer has ended. Try again')
    const overdue = overLimit(`takes more than ${timeoutSeconds} seconds`, 'timeoutSeconds')
    const answer = await this.within(timeoutSeconds, overdue, this.converse(task, download))
    if ('isSpent' in answer && answer.isSpent) this.stop()
    if ('fault' in answer) throw refusal(answer.fault)
    return (answer as { rendered: Rendered }).rendered
  }

  stop(): void {
    this.isUsable = false
    this.child.kill('SIGKILL')
  }

  private async converse(task: Task, download: Downloader): Promise<Answer> {
    let answer = await this.ask({ task })
    while ('urls' in answer) answer = await this.ask({ downloads: await download(answer.urls) })
    return answer
  }

  private ask(request: Request): Promise<Answer> {
    // If this fails, the process has ended, which tells more.
    this.child.send(request, () => {})
    return this.nextAnswer()
  }

  private nextAnswer(): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.child.once('message', (answer: Answer) => {
        if ('crash' in answer) reject(new Error(`The PDF renderer failed: ${answer.crash}`))
        else resolve(answer)
      })
    })
  }

  /** After any failure the process is in an unknown state, and is ended. */
  private async within(seconds: number, late: Error, work: Promise<Answer>): Promise<Answer> {
    const interrupted = new Promise<never>((_, reject) => {
      this.interrupt = reject
    })
    const timer = setTimeout(() => this.interrupt?.(late), seconds * 1000)
    try {
      return await Promise.race([work, interrupted])
    } catch (error) {
      this.stop()
      throw error
    } finally {
      clearTimeout(timer)
      this.interrupt = undefined
    }
  }

  private whenEnded(report: (reason: Error) => void): void {
    let lastWords = ''
    this.child.stdout?.on('data', (chunk) => {
      lastWords = String(chunk)
    })
    this.child.on('error', report)
    this.child.on('close', (code, signal) => {
      const needs = `needs more than ${this.settings.memoryMegabytes} MB of memory`
      // V8 aborts if one allocation takes it past its limit.
      const isOutOfMemory = lastWords.endsWith(OUT_OF_MEMORY) || signal === 'SIGABRT'
      if (isOutOfMemory) report(overLimit(needs, 'memoryMegabytes'))
      else report(new Error(`The PDF renderer ended with ${signal ?? `the status ${code}`}`))
    })
  }
}

function overLimit(what: string, setting: keyof PdfSettings): OutstationError {
  const advice = `Split it, or have an operator raise the setting pdf.${setting}`
  return new OutstationError('too_large', `The document ${what}. ${advice}`)
}
