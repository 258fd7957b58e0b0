import { expect, onTestFinished } from 'vitest'
import { siteOn } from '../backup/support.js'
import { advanceClock, setClock } from '../support/clock.js'
import { type Random, seeded } from '../support/random.js'
import { Device } from './device.js'
import { simAt, TASK, TRACE } from './module.js'
import { Network, type Sabotage } from './network.js'

const STEPS = 400
const DAY = 24 * 3600
const FILTERS = [{}, { isOpen: true }, { title: { $ne: 'b' } }]

/** One seeded history of writes, faults and changes of access, and the checks at its end. */
export class History {
  /** What happened, for telling whether two runs were the same. */
  readonly story = []
  private readonly random: Random
  private readonly devices: Device[] = []
  /** Of the writes that a device has stored. */
  private readonly marks = []
  private readonly ids = []
  private markCount = 0
  private minorVersion = 0
  private site
  private admin
  private users
  private network: Network
  private archive: string

  constructor(seed: number) {
    this.random = seeded(seed)
  }

  async run(engine: string, sabotage: Sabotage = {}) {
    await this.setUp(engine, sabotage)
    const weights = {
      moveMessage: 190,
      sync: 26,
      write: 36,
      crashDevice: 3,
      changeFilter: 2,
      reassign: 8,
      grant: 4,
      revoke: 3,
      changeRole: 3,
      crashServer: 1,
      backUp: 1,
      restore: 1,
      compact: 1,
      upgrade: 1,
    }
    const steps = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name))
    for (let count = 0; count < STEPS; count++) {
      const step = this.random.pick(steps)
      advanceClock(1)
      await this[step](this.random.pick(this.devices))
      this.story.push([step, this.network.messages.length])
    }
    await this.quieten()
    await this.check()
  }

  private async setUp(engine: string, sabotage: Sabotage) {
    setClock(Date.now())
    this.site = await siteOn(engine, [simAt(0)], { runsJobs: true })
    this.admin = this.site.admin
    this.network = new Network(this.site.url, sabotage)
    await this.admin.data('core/role').create({ id: 'dispatcher', name: 'dispatcher' })
    this.users = []
    for (const login of ['ana', 'ben', 'cleo'])
      this.users.push(await this.admin.createUser({ login }))
    for (let count = 0; count < 8; count++) await this.admin.data(TASK).create(this.newTask())
    for (let index = 0; index < 5; index++) {
      const onConflict =
        index % 2 === 0 ? ({ mine }) => ({ title: mine.title, ...this.marking() }) : undefined
      const device = new Device(this.users[index % 3], this.network, onConflict)
      await device.start()
      onTestFinished(() => device.app.close())
      this.devices.push(device)
    }
    await this.backUp()
  }

  private newMark() {
    return `mark-${++this.markCount}-`
  }

  private marking(mark = this.newMark()) {
    return { $push: { marks: mark } }
  }

  private newTask(assignee = this.random.pick(this.users).id, mark = this.newMark()) {
    const id = `task${this.ids.length}`
    this.ids.push(id)
    return { id, assignee, marks: [mark] }
  }

  async sync(device: Device) {
    await device.beginSync()
  }

  async moveMessage() {
    const { network, random } = this
    const message = random.pick(network.messages)
    if (!message) return
    if (random.chance(0.08)) return this.tellSender(message, () => network.lose(message))
    if (!message.answer && random.chance(0.2)) network.repeat(message)
    await this.deliver(message)
  }

  private deliver(message) {
    if (!message.answer) return this.network.deliverRequest(message)
    return this.tellSender(message, () => this.network.deliverAnswer(message))
  }

  private async tellSender(message, tell: () => void) {
    const sender = this.devices.find(({ waitsFor }) => waitsFor === message)
    await (sender ? sender.untilAtRest(tell) : tell())
  }

  async write({ app, tasks, user }: Device) {
    const { random } = this
    const held = (await tasks.list()).map(({ id }) => id)
    const [id, other] = [random.pick(held), random.pick(held)]
    const marks = []
    const mark = () => marks[marks.push(this.newMark()) - 1]
    const edit = () => ({
      ...random.pick([{}, { title: random.pick(['a', 'b', 'c']) }, { isOpen: random.chance(0.7) }]),
      ...this.marking(mark()),
    })
    const create = () => tasks.create(this.newTask(user.id, mark()))
    const update = (id) => ({ op: 'update', model: TASK, id, data: edit() })
    const writes = [
      create,
      ...Array(4).fill(() => tasks.update(id, edit())),
      () => app.batch([update(id), update(other)]),
      () => app.call('sim/close', { id, mark: mark() }, { queue: true }),
      () => (random.chance(0.5) ? tasks.delete(id) : create()),
    ]
    const skew = random.pick([-DAY, 0, DAY])
    advanceClock(skew)
    await (id ? random.pick(writes) : create)()
    advanceClock(-skew)
    this.marks.push(...marks)
  }

  async crashDevice(device: Device) {
    await device.start()
  }

  async changeFilter(device: Device) {
    device.where = this.random.pick(FILTERS)
    await device.start()
  }

  private async anyTask() {
    return this.random.pick(await this.admin.data(TASK).list({ limit: 1000 }))
  }

  async reassign({ user }: Device) {
    const task = await this.anyTask()
    const { id } = this.random.pick(this.users)
    const helper = this.minorVersion % 2 === 0 ? id : [id, user.id]
    const update = { assignee: user.id, helper, price: this.random.below(100), ...this.marking() }
    if (task) await this.admin.data(TASK).update(task.id, update)
  }

  async grant({ user }: Device) {
    const task = await this.anyTask()
    const target = this.random.chance(0.7) && task ? { record: task.id } : { where: { title: 'a' } }
    await this.admin.data('core/grant').create({
      subject: `user:${user.id}`,
      effect: this.random.pick(['allow', 'allow', 'deny']),
      operation: this.random.pick(['read', '*']),
      model: TASK,
      ...target,
    })
  }

  async revoke() {
    const grants = this.admin.data('core/grant')
    const grant = this.random.pick(await grants.list({ where: { model: TASK } }))
    if (grant) await grants.delete(grant.id)
  }

  async changeRole({ user }: Device) {
    await this.admin
      .data('core/user')
      .update(user.id, { roles: this.random.pick([[], ['dispatcher']]) })
  }

  /** Answers that had not left the server are lost with it. */
  async crashServer() {
    await this.site.start()
    for (const message of this.network.messages.filter(({ answer }) => answer)) {
      await this.tellSender(message, () => this.network.lose(message))
    }
  }

  /** Up to two earlier versions stay, and so do the devices that have them. */
  async upgrade() {
    const newest = ++this.minorVersion
    const minors = [newest, newest - 1, newest - 2].slice(0, 1 + this.random.below(3))
    await this.site.start(minors.filter((minor) => minor >= 0).map(simAt))
  }

  async backUp() {
    this.archive = await this.site.backUp()
  }

  async restore() {
    await this.site.restore(this.archive)
    this.admin = await this.site.signIn(this.site.admin)
  }

  /** The daily job trims the whole log, and every access token has expired. */
  async compact() {
    const pull = async (cursor) => {
      const request = { protocol: 1, client: 'probe', settled: 0, cursor }
      return (await this.admin.request('POST', '/api/sync/pull', request)).body
    }
    const { cursor } = await pull(null)
    await this.admin.data(TASK).create(this.newTask())
    await this.site.settleJobs()
    advanceClock(32 * DAY)
    await this.site.settleJobs()
    this.admin = await this.site.signIn(this.site.admin)
    expect(await pull(cursor), 'the log was not trimmed').toHaveProperty('reset')
  }

  private async drain() {
    while (this.network.messages.length > 0) await this.deliver(this.network.messages[0])
  }

  /** The first pass sends all writes, and the second fetches them. */
  private async quieten() {
    await this.drain()
    for (const device of [...this.devices, ...this.devices]) {
      await device.beginSync()
      await this.drain()
      if (device.isSignedOut) await device.beginSync()
      await this.drain()
      expect(device.hasSynced, 'a device could not sync on a good link').toBe(true)
    }
  }

  private async check() {
    let listed = ''
    for (const device of this.devices) {
      const user = await this.site.signIn(device.user)
      const fresh = await user
        .data(`sim@${device.version}/task`)
        .list({ where: device.where, limit: 1000 })
      expect(await device.tasks.list(), 'a device differs from the server').toEqual(fresh)
      device.expectOnlyPassingFailures()
      // A base quotes what the user saw, which is no write of its own.
      const withoutBase = (key, value) => (key === 'base' ? undefined : value)
      const rejections = await device.app.rejected()
      listed += JSON.stringify(rejections, withoutBase)
      this.story.push(rejections.map(({ error }) => error.code))
    }

    const traces = (await this.admin.data(TRACE).list({ limit: 1000 })).map(({ mark }) => mark)
    const timesOf = (mark) =>
      traces.filter((traced) => traced === mark).length + listed.split(mark).length - 1
    const miscounted = this.marks.filter((mark) => timesOf(mark) !== 1)
    expect(miscounted, 'a write was not applied or listed exactly once').toEqual([])
    this.story.push(traces)
  }
}
