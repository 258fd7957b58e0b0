import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'

let cleanUps = []

export function atEnd(cleanUp) {
  cleanUps.push(cleanUp)
}

/** Runs `work`, then stops the processes and removes the folders that it made. */
export async function withCleanUp(work) {
  const outer = cleanUps
  cleanUps = []
  try {
    return await work()
  } finally {
    for (const cleanUp of cleanUps.toReversed()) await cleanUp()
    cleanUps = outer
  }
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'outstation-bench-'))
  atEnd(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

/** Nothing of the caller's environment gets in, so no setting of theirs changes a result. */
export function cleanEnvironment(added, home = tmpdir()) {
  return { PATH: process.env.PATH, HOME: home, NODE_ENV: 'production', ...added }
}

/** Linux only. */
export function cpuSecondsOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15)
  return (Number(user) + Number(system)) / 100
}

/** A server process. `health` is a URL that answers with success once it is ready. */
export class Server {
  #child
  #exited

  constructor({ program = process.execPath, args, cwd, env, health }) {
    Object.assign(this, { program, args, cwd, env, health })
    atEnd(() => this.stop())
    process.once('exit', () => this.#child?.kill('SIGKILL'))
  }

  get pid() {
    return this.#child.pid
  }

  async start() {
    const { program, args, cwd, env } = this
    const stdio = ['ignore', 'ignore', 'inherit']
    this.#child = spawn(program, args, { cwd, env: cleanEnvironment(env, cwd), stdio })
    this.#exited = once(this.#child, 'exit')
    while (!(await this.#isReady())) {
      if (this.#child.exitCode !== null) throw new Error(`${args[0]} ended before it was ready`)
      await setTimeout(10)
    }
    return this
  }

  async stop() {
    this.#child?.kill()
    await this.#exited
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  /** Resident megabytes, now and at the most since the start. Linux only. */
  memory() {
    const status = readFileSync(`/proc/${this.pid}/status`, 'utf8')
    const read = (name) => Math.round(new RegExp(`${name}:\\s+(\\d+)`).exec(status)[1] / 1024)
    return { now: read('VmRSS'), peak: read('VmHWM') }
  }

  async #isReady() {
    const response = await fetch(this.health).catch(() => undefined)
    await response?.arrayBuffer()
    return response?.ok
  }
}
