import type { Listed, Person } from '../reading/listing.js'
import type { Stored, Values } from '../records.js'
import { identityOf, type Ledger, linkTo } from './ledger.js'
import { Names } from './names.js'
import { leadingToOperator, OPERATOR, RoleRules } from './role-rules.js'
import type { Giving } from './user-values.js'

/**
 * One tenant's roles: those of the directory's groups, and those that the settings name. A user
 * holds the role of each group that they are in, however deeply, so no role is put into another.
 */
export class RoleImport {
  private readonly rules: RoleRules
  private readonly names: Names
  /** The imported groups, by normalized DN. `name` is the one in the directory. */
  private readonly groups = new Map<string, { id: string; name: string }>()
  private readonly idsByName = new Map<string, string>()
  private readonly forbidden: Set<string>

  constructor(private readonly ledger: Ledger) {
    const { task, holdings } = ledger
    const { provider } = task.reader
    this.rules = new RoleRules(provider.settings, holdings.tenant)
    this.names = new Names(
      'name',
      holdings.groups.all,
      provider.name,
      task.hasLetGo('groups', holdings),
    )
    this.forbidden = leadingToOperator(holdings.groups.all)
    for (const { id, name } of holdings.groups.all) this.idsByName.set(name as string, id)
  }

  /** Writes the roles that these people need, and says what each of them is given. */
  async run(people: readonly Person[]): Promise<(person: Person) => Giving> {
    await this.importGroups(people)
    const named = new Map(people.map((person) => [person, this.namedFor(person)]))
    await this.createMissing(
      new Set([...named.values()].flatMap(({ given, initial }) => [...given, ...initial])),
    )
    const undecided = this.undecided(people)
    return (person) => {
      const { given = [], initial = [] } = named.get(person) ?? {}
      const ids = [...this.groupsOf(person).map(({ id }) => id), ...this.idsOf(given)]
      return { given: this.allowed(ids), initial: this.allowed(this.idsOf(initial)), undecided }
    }
  }

  private async importGroups(people: readonly Person[]): Promise<void> {
    const { task, holdings } = this.ledger
    const attended = new Set(people.flatMap(({ groups }) => [...groups]))
    for (const group of holdings.groups.items) {
      const stored = holdings.groups.recordOf(group)
      const isWanted = task.parts.has('groups') || attended.has(group.entry.normalizedDn)
      if (stored || isWanted) await this.planGroup(group, stored)
    }
    await this.ledger.carryOut()
  }

  private async planGroup(group: Listed, stored: Stored | undefined): Promise<void> {
    const { reader, reporter } = this.ledger.task
    const { entry } = group
    const name = group.name && this.roleNameOf(group.name)
    const about = { part: 'groups', name, dn: entry.dn } as const
    const claim = name === null ? 'It has no name' : await this.names.claim(name, stored)
    if (typeof claim === 'string' && !stored) return reporter.failed(about, claim)
    if (typeof claim === 'string') reporter.problem(about, claim)

    const naming: Values = typeof claim === 'string' ? {} : { name, ldapName: group.name }
    const unlessExists = identityOf(reader, group)
    const model = stored?._model ?? reader.targets.group.model
    this.ledger.want(
      { ...about, ...(typeof claim === 'string' ? {} : claim), model, stored, unlessExists },
      (current) => ({
        ...naming,
        ...reader.targets.group.valuesOf(entry, current),
        ...linkTo(reader, group),
      }),
      (id) => {
        const now = { ...stored, ...naming }
        this.groups.set(entry.normalizedDn, { id, name: now.ldapName as string })
        if (this.idsByName.get(stored?.name as string) === id)
          this.idsByName.delete(stored?.name as string)
        this.idsByName.set(now.name as string, id)
      },
    )
  }

  /** Whoever can name a group must not get a local role, such as `admin`, that way. */
  private roleNameOf(name: string): string {
    if (!this.rules.isReserved(name) && !this.names.isForeign(name)) return name
    const { reader, reporter } = this.ledger.task
    const other = `${name} (${reader.provider.name})`
    reporter.note(
      `The role ${name} is not the directory's, so its group of that name is ${other}. groupRolesJson can join the two`,
    )
    return other
  }

  private namedFor(person: Person): { given: string[]; initial: string[] } {
    const { task, holdings } = this.ledger
    const groups = this.groupsOf(person).map(({ name }) => name)
    const isForClass =
      !(person.isUser && task.parts.has('users')) && !holdings.users.recordOf(person)
    return {
      given: [...this.rules.namesFor(person, groups)],
      initial: isForClass ? [this.rules.deviceUser] : [],
    }
  }

  private async createMissing(names: ReadonlySet<string>): Promise<void> {
    for (const name of names) {
      if (name === OPERATOR) this.noteOperator()
      if (name === OPERATOR || this.idsByName.has(name)) continue
      this.ledger.want(
        { part: 'roles', model: 'core/role', name, dn: null, unlessExists: { name } },
        () => ({ name }),
        (id) => this.idsByName.set(name, id),
      )
    }
    await this.ledger.carryOut()
  }

  private undecided(people: readonly Person[]): Set<string> {
    const { task, holdings } = this.ledger
    const groups = holdings.groups.own.filter((role) => task.isUndecided(role))
    const mayTeach = task.reader.provider.education && people.some(({ schooling }) => !schooling)
    const implied = this.rules.implied(
      mayTeach ? [this.rules.teacher] : [],
      groups.map(({ ldapName }) => ldapName as string),
    )
    return new Set([...groups.map(({ id }) => id), ...this.idsOf([...implied])])
  }

  private groupsOf({ groups }: Person): { id: string; name: string }[] {
    return [...groups].flatMap((dn) => this.groups.get(dn) ?? [])
  }

  private idsOf(names: readonly string[]): string[] {
    return names.flatMap((name) => this.idsByName.get(name) ?? [])
  }

  private allowed(ids: readonly string[]): string[] {
    const allowed = ids.filter((id) => !this.forbidden.has(id))
    if (allowed.length < ids.length) this.noteOperator()
    return allowed
  }

  private noteOperator(): void {
    this.ledger.task.reporter.note(
      'A role that leads to operator was left out. Give it to each user by hand',
    )
  }
}
