import type { Person } from '../reading/listing.js'
import { idsIn, type Stored, type Tenant } from '../records.js'
import type { ProviderSettings } from '../settings.js'

const ADMIN = 'admin'
export const OPERATOR = 'operator'

/** The roles that the settings give in one tenant, by name. */
export class RoleRules {
  readonly teacher: string
  /** For those who are imported only because of a class. */
  readonly deviceUser: string
  private readonly synthetic: Set<string>
  /** From `groupRolesJson`: for synthetic groups and other roles that the settings name. */
  private readonly byRole = new Map<string, string[]>()
  /** And for the directory's groups, by the names that they have there. */
  private readonly byGroup = new Map<string, string[]>()

  constructor(
    private readonly settings: ProviderSettings,
    private readonly tenant: Tenant,
  ) {
    this.teacher = this.prefixed('TEACHER')
    this.deviceUser = this.prefixed('DEVICE USER')
    const { everyone, synthetic, groupRoles } = settings
    this.synthetic = new Set(
      [everyone, ...Object.keys(synthetic)].map((name) => this.prefixed(name)),
    )
    this.byRole.set(this.prefixed('Administrator'), [ADMIN])
    const given = new Set(Object.values(groupRoles).flat())
    for (const [name, roles] of Object.entries(groupRoles)) {
      this.addRule(name, roles, given.has(name))
    }
  }

  /** A group of the directory must not become one of these just by being called so. */
  isReserved(name: string): boolean {
    return (
      [ADMIN, OPERATOR, this.teacher, this.deviceUser].includes(name) || this.synthetic.has(name)
    )
  }

  /** `groups` are the names that the person's imported groups have in the directory. */
  namesFor({ synthetic, schooling }: Person, groups: readonly string[]): Set<string> {
    const names = [this.settings.everyone, ...synthetic].map((name) => this.prefixed(name))
    if (schooling === 'teacher' && this.settings.givesTeacherRole) names.push(this.teacher)
    return this.implied(names, groups)
  }

  /** `roles`, and all that they and the directory's `groups` lead to. */
  implied(roles: Iterable<string>, groups: readonly string[]): Set<string> {
    const names = new Set([...roles, ...groups.flatMap((group) => this.byGroup.get(group) ?? [])])
    // The set grows while it is walked.
    for (const name of names) for (const role of this.byRole.get(name) ?? []) names.add(role)
    return names
  }

  /** A rule for a synthetic group, or for a role that another gives, does not hold for a group of that name. */
  private addRule(given: string, roles: readonly string[], isRole: boolean): void {
    const filled = (name: string): string => name.replaceAll('%o', () => this.tenant.name)
    const add = (rules: Map<string, string[]>, name: string): void => {
      rules.set(name, [...(rules.get(name) ?? []), ...roles.map(filled)])
    }
    const name = filled(given)
    const own = [name, this.prefixed(name)].find(
      (one) => this.synthetic.has(one) || one === this.teacher,
    )
    add(this.byRole, own ?? name)
    if (!own && !isRole) add(this.byGroup, filled(given.replace(/^%o /, '')))
  }

  private prefixed(name: string): string {
    return `${this.tenant.name} ${name}`
  }
}

/** The ids of the roles that make an operator. No directory can give one. */
export function leadingToOperator(roles: readonly Stored[]): Set<string> {
  const leading = new Set(roles.filter(({ name }) => name === OPERATOR).map(({ id }) => id))
  // The set grows while it is walked.
  for (const id of leading) {
    for (const role of roles) if (idsIn(role.roles).includes(id)) leading.add(role.id)
  }
  return leading
}
