// The module API. Built-in modules import this too, and nothing else.
export { z } from 'zod'
export type { User } from './access/principal.js'
export { mailAddress } from './kernel/mail/message.js'
export type { ExternalAccount, SignInAttempt } from './kernel/modules/authenticator-types.js'
export type { Actor, Context, Data, Logger } from './kernel/modules/context-types.js'
export { defineModule, extensionPoint, use } from './kernel/modules/define.js'
export type { Job, JobRun } from './kernel/modules/job-types.js'
export { type Model, model } from './kernel/modules/model-types.js'
export type {
  AnyModule,
  ContextOf,
  DeclaredBy,
  ExtensionPoint,
  Module,
  Use,
} from './kernel/modules/module-types.js'
export type { Happening } from './kernel/modules/observer-types.js'
export type { Action, Socket } from './kernel/modules/operation-types.js'
export { reference } from './kernel/modules/reference.js'
export {
  type ErrorCode,
  type FieldError,
  fieldError,
  OutstationError,
  type Problem,
} from './model/errors.js'
export { type Field, type FileRef, f, type Point } from './model/fields.js'
export type { Json } from './model/json.js'
export type { Audience } from './model/schema.js'
export type {
  BuiltInModels,
  CreateInput,
  Dynamic,
  Filter,
  HookRecord,
  RecordOf,
  Update,
} from './model/types.js'
export type { AutomationModule } from './modules/automation/index.js'
// Adds the `core` models to `BuiltInModels`.
export type { CoreModels } from './modules/core/models.js'
export type { LdapModule } from './modules/ldap/index.js'
export type { MessagingModule } from './modules/messaging/index.js'
export type { PdfModule } from './modules/pdf/index.js'
export type { TranslationsModule } from './modules/translations/index.js'
