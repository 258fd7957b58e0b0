import { viewOf } from '../../../access/view.js'
import { own } from '../../../model/json.js'
import { entryOf } from '../../../model/memo.js'
import {
  DYNAMIC_FIELD,
  type FieldSpec,
  findField,
  isServerAssigned,
  isSystemField,
  isWriteOnly,
  SYSTEM_FIELDS,
} from '../../../model/schema.js'
import { fold } from '../../../model/text.js'
import type { Call } from '../../call.js'
import { familyOf, type LiveModel } from '../../live.js'
import { quoted } from '../errors.js'
import type { ImportOptions } from '../options.js'

const COORDINATES = ['lat', 'lon']
/** Any cell may be tried as a name, and folding megabytes would block the server. */
const LONGEST_LOOSE_NAME = 1000

/** Where the values of a column go. */
export interface Target {
  /** `title`, `site.code` or `place.lat` */
  path: string
  name: string
  /** The unique field that a reference is given by, or a coordinate of a point. */
  part?: string
  /** The server sets it, so that a file which we exported has it to no purpose. */
  isAssigned: boolean
  /** It is part of a field, and tells too little to set that. */
  isVague?: boolean
}

export interface Column {
  name: string
  /** Absent for a column that is left out, and for one that has a `problem`. */
  target?: Target
  problem?: string
}

/** Decides which field each column of a file is for. */
export class Columns {
  private readonly exact = new Map<string, Target>()
  private readonly loose = new Map<string, Set<Target>>()

  constructor(
    private readonly call: Call,
    private readonly model: LiveModel,
    private readonly options: Pick<ImportOptions, 'columns' | 'ignoreUnknown' | 'key'>,
  ) {
    for (const name in SYSTEM_FIELDS) {
      this.add({ path: name, name, isAssigned: name !== 'id' && name !== '_model' })
    }
    for (const holder of familyOf(model)) {
      for (const [name, field] of Object.entries(holder.fields)) this.addField(holder, name, field)
    }
  }

  /** What a user may choose for a column. */
  get choices(): string[] {
    const useful = [...this.exact.values()].filter((target) => this.isOffered(target))
    return useful.map(({ path }) => path)
  }

  isKnown(name: string): boolean {
    return Object.hasOwn(this.options.columns, name) || this.loose.has(looseName(name))
  }

  /** A name that is exactly a field's has the first claim to it. */
  match(names: readonly string[]): Column[] {
    const claimed = new Set(names.map((name) => this.chosenFor(name)))
    const columns = names.map((name) => this.matchOne(name, claimed))
    const setters = new Map<string, Column[]>()
    for (const column of columns) {
      if (column.target) entryOf(setters, column.target.name, () => []).push(column)
    }
    for (const rivals of setters.values()) this.settle(rivals)
    return columns
  }

  private chosenFor(name: string): string | null {
    const chosen = own(this.options.columns, name)
    return chosen === undefined ? name : chosen
  }

  private matchOne(name: string, claimed: ReadonlySet<string | null>): Column {
    const path = this.chosenFor(name)
    if (path === null) return { name }
    const exact = this.exact.get(path)
    if (exact) return { name, target: exact }

    const [similar, ...others] = this.loose.get(looseName(path)) ?? []
    const isProperty = findField(this.model, path) === DYNAMIC_FIELD
    // In a dynamic model, a property may well be called Tenant.
    const yields = isProperty && (claimed.has(similar?.path ?? null) || similar?.isAssigned)
    if (similar && others.length === 0 && !yields) return { name, target: similar }
    if (isProperty) return { name, target: { path, name: path, isAssigned: false } }
    if (path !== name) return { name, problem: `is given to ${quoted(path)}, which is no field` }
    if (name === '' || this.options.ignoreUnknown) return { name }
    return { name, problem: `is not a field of ${this.model.name}` }
  }

  /** Of the columns for one field, keeps those that set it. `site` goes before `site.code`. */
  private settle(rivals: Column[]): void {
    const targets = rivals.map(({ target }) => target as Target)
    const best = targets.find(({ part }) => !part) ?? targets.find(({ isVague }) => !isVague)
    const isPair = best?.part && COORDINATES.includes(best.part) && !this.isReference(best.name)
    const kept = new Set<string>()
    for (const column of rivals) {
      const { path, name, isAssigned } = column.target as Target
      if (isAssigned && name !== this.options.key) column.target = undefined
      else if (!best) refuse(column, `is not unique, so it cannot tell which ${name} is meant`)
      else if (!isPair && path !== best.path) column.target = undefined
      else if (kept.has(path)) refuse(column, `is a second column for ${path}`)
      else if (isPair && rivals.length < 2) refuse(column, `needs both ${name}.lat and ${name}.lon`)
      kept.add(path)
    }
  }

  private isReference(name: string): boolean {
    return this.holders.some(({ targets }) => Object.hasOwn(targets, name))
  }

  private get holders(): LiveModel[] {
    return familyOf(this.model)
  }

  private isOffered({ name, isAssigned, isVague }: Target): boolean {
    if (isSystemField(name)) return name === 'id' || (!isAssigned && this.holders.length > 1)
    const { principal } = this.call
    const isWritable = this.holders.some(
      (holder) => holder.fields[name] && viewOf(principal, holder).canWrite(name, principal.tenant),
    )
    return isWritable && !isVague && (!isAssigned || name === this.options.key)
  }

  private addField(holder: LiveModel, name: string, field: FieldSpec): void {
    const isAssigned = isServerAssigned(field)
    this.add({ path: name, name, isAssigned }, field.label)
    const addPart = (part: string, isVague: boolean): void =>
      this.add({ path: `${name}.${part}`, name, part, isAssigned, isVague })
    if (field.kind === 'point') for (const part of COORDINATES) addPart(part, false)

    const referenced = own(holder.targets, name)
    if (!referenced) return
    const { fields } = viewOf(this.call.principal, referenced).spec
    for (const [part, inner] of Object.entries({ ...SYSTEM_FIELDS, ...fields })) {
      if (!isWriteOnly(inner)) addPart(part, !inner.unique)
    }
  }

  private add(target: Target, label?: string): void {
    if (this.exact.has(target.path)) return
    this.exact.set(target.path, target)
    // A column called Model is hardly ever ours.
    if (target.path.startsWith('_')) return void this.loose.set(target.path, new Set([target]))
    for (const name of label ? [target.path, label] : [target.path]) {
      const alike = entryOf(this.loose, looseName(name), () => new Set())
      // `Site code` means the field siteCode, if there is one, and not site.code.
      for (const other of alike) if (other.part && !target.part) alike.delete(other)
      if (!target.part || [...alike].every(({ part }) => part)) alike.add(target)
    }
  }
}

function refuse(column: Column, problem: string): void {
  column.target = undefined
  column.problem = problem
}

/** Without case, accents, spaces and punctuation. */
function looseName(name: string): string {
  if (name.startsWith('_') || name.length > LONGEST_LOOSE_NAME) return name
  return fold(name.normalize('NFKC')).replace(/[^\p{L}\p{N}]/gu, '')
}
