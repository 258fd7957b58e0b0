import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Query } from './directory/connection.js'
import { Directory, type ServerType } from './directory/directory.js'
import { dnTest, under } from './directory/dn.js'
import { type Filter, FilterTemplate } from './directory/filters.js'
import { isSecret } from './reading/attributes.js'
import type { ProviderSettings, RouteSettings, SearchSettings } from './settings.js'

export interface Search extends Query {
  template: FilterTemplate
}

export type Route = { tenant: string } & (
  | { filter: Filter }
  | { matchesDn(normalized: string): boolean }
)

/** One directory with its settings made ready for use. Making it throws, naming the setting, if one is wrong. */
export class Provider {
  readonly name: string
  readonly directory: Directory
  readonly users: Search
  readonly groups: Search | undefined
  readonly education: Record<'classes' | 'teachers' | 'students', Search> | undefined
  readonly userRoutes: Route[]
  readonly groupRoutes: Route[]
  /** The synthetic groups whose filter tests users, by name. */
  readonly userTests = new Map<string, Filter>()
  /** Those whose filter asks for groups, and which so have the members of those. */
  readonly groupTests = new Map<string, Search>()
  /** As it was last detected. */
  serverType: ServerType | undefined

  /** `project` is the folder from which paths in the settings start. */
  constructor(
    readonly settings: ProviderSettings,
    project: string,
  ) {
    const { users, groups, education } = settings
    this.name = settings.name
    this.directory = new Directory({ ...settings, ca: this.readCertificates(project) })
    this.users = this.searchOf(users)
    this.groups = groups && this.searchOf(groups)
    this.education = education && {
      classes: this.searchOf(education.classes),
      teachers: this.searchOf(education.teachers),
      students: this.searchOf(education.students),
    }
    this.userRoutes = this.routesOf(settings.userRoutes, 'organizationUserFilters')
    this.groupRoutes = this.routesOf(settings.groupRoutes, 'organizationGroupFilters')
    for (const [name, filter] of Object.entries(settings.synthetic)) {
      const search = this.searchOf({
        base: '',
        scope: 'sub',
        filter,
        setting: `syntheticGroup_${name}`,
      })
      if (search.template.selectsGroups) this.groupTests.set(name, search)
      else this.userTests.set(name, search.filter)
    }
    this.checkNoSecretIsMapped()
  }

  /** For the names of its jobs and its authenticator. */
  get codeName(): string {
    return this.settings.key.replaceAll('-', '_')
  }

  private searchOf({ base, scope, filter, setting }: SearchSettings): Search {
    const template = this.templateOf(filter, setting)
    return { base: under(this.settings.base, base), scope, filter: template.all, template }
  }

  private routesOf(routes: readonly RouteSettings[], setting: string): Route[] {
    return routes.map(({ tenant, test }, index) =>
      /^dn=/i.test(test)
        ? { tenant, matchesDn: dnTest(test.slice('dn='.length).trim()) }
        : { tenant, filter: this.templateOf(test, `${setting}.${index}`).all },
    )
  }

  private templateOf(text: string, setting: string): FilterTemplate {
    try {
      return new FilterTemplate(text)
    } catch (cause) {
      throw this.wrong(setting, `is not an LDAP filter: ${(cause as Error).message}`)
    }
  }

  private readCertificates(project: string): string | undefined {
    const { caFile } = this.settings
    if (caFile === undefined) return undefined
    const path = resolve(project, caFile)
    try {
      const text = readFileSync(path, 'utf8')
      new X509Certificate(text)
      return text
    } catch {
      throw this.wrong('ldapCaFile', `${path} cannot be read, or has no certificate in PEM format`)
    }
  }

  private checkNoSecretIsMapped(): void {
    const { locked: _, ...stored } = this.settings.userMapping
    const secret = Object.values(stored).flat().find(isSecret)
    if (secret)
      throw this.wrong('manualUserMapping', `${secret} holds a secret, which is never stored`)
  }

  private wrong(setting: string, message: string): Error {
    return new Error(`ldap.${this.settings.key}.${setting}: ${message}`)
  }
}
