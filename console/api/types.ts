// What the HTTP API answers, as far as the console reads it.
import type { Identity } from 'outstation/client'

/** A record of any model. */
export type Row = Identity['user']
export type Json = Row[string]
export type JsonObject = { [key: string]: Json }

export type FileRef = { id: string; name: string; type: string; size: number }

export interface Schema {
  type?: string | string[]
  title?: string
  description?: string
  format?: string
  default?: Json
  enum?: Json[]
  minimum?: number
  maximum?: number
  maxLength?: number
  readOnly?: boolean
  writeOnly?: boolean
  properties?: Record<string, Schema>
  additionalProperties?: boolean | Schema
  required?: string[]
  items?: Schema
  anyOf?: Schema[]
  'x-kind'?: string
  'x-references'?: string
  'x-accept'?: string[]
  'x-max-bytes'?: number
  'x-public'?: boolean
  'x-translates'?: string
  'x-unique'?: boolean | 'server'
}

export type Verb = 'read' | 'create' | 'update' | 'delete'
export type Reach = 'all' | 'some' | 'shared'

export interface Operation {
  name: string
  type: 'model' | 'action' | 'route' | 'socket'
  module: string
  label: string
  description: string | null
  input: Schema
  output: Schema
  model?: string
  operation?: Verb
  reach?: Reach
  action?: string
  category?: string | null
  handles?: string | null
  target?: { model: string; input: string } | null
}

export interface ModuleVersion {
  name: string
  version: string
  description: string | null
  isDefault: boolean
  isAttached: boolean
  isPrivate: boolean
  uses: Record<string, string>
  settings: Schema | null
  logo: string | null
  consolePages: { name: string; label: string; script: string }[]
}

export interface Rights {
  isAdministrator: boolean
  isOperator: boolean
  operations: string[]
}

export interface Items<Item> {
  items: Item[]
}
