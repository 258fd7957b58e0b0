import {
  Activity,
  Archive,
  Blocks,
  BookUser,
  Building2,
  CalendarClock,
  FileText,
  FlaskConical,
  FolderLock,
  Gauge,
  History,
  IdCard,
  KeyRound,
  Languages,
  ListChecks,
  type LucideIcon,
  Mail,
  Paperclip,
  Play,
  Plug,
  ScrollText,
  ShieldCheck,
  Users,
  Webhook,
  Workflow,
} from 'lucide-react'
import type { ComponentType } from 'react'
import { ExplainPage } from '../access/explain-page'
import { GrantsPage } from '../access/grants-page'
import { GroupsPage } from '../access/groups-page'
import { KeysPage } from '../access/keys'
import { MatrixPage } from '../access/matrix-page'
import { RolesPage } from '../access/roles-page'
import { SessionsPage } from '../access/sessions'
import { SignInPolicyPage } from '../access/sign-in-policy-page'
import { TenantsPage } from '../access/tenants-page'
import { GuestsPage, InvitationsPage, UsersPage } from '../access/users-page'
import { AccountPage } from '../account/account-page'
import type { Registry } from '../api/registry'
import { RulePage, RulesPage } from '../automation/rule-pages'
import { RunsPage } from '../automation/runs'
import { SchedulePage, SchedulesPage } from '../automation/schedule-pages'
import { DeliveriesPage, WebhooksPage } from '../automation/webhook-pages'
import { FilesPage } from '../files/files-page'
import { ClassesPage } from '../ldap/classes-page'
import { DirectoryPage } from '../ldap/directory-page'
import { PreviewPage } from '../ldap/preview-page'
import { ReportPage } from '../ldap/report-page'
import { ReportsPage } from '../ldap/reports-page'
import { SearchPage } from '../ldap/search-page'
import { ConnectionTestPage } from '../ldap/test-page'
import { MessagesPage } from '../messaging/messages-page'
import {
  SendGridAccountsPage,
  SendGridTemplatesPage,
  TwilioAccountsPage,
} from '../messaging/provider-pages'
import { AddedPage } from '../modules/added-page'
import { CataloguePage } from '../modules/catalogue-page'
import { DefinitionPage } from '../modules/definition-page'
import { ModulePage } from '../modules/module-page'
import { ServicesPage } from '../modules/services-page'
import { ActionPage, ActionsPage } from '../operations/actions-page'
import { AuditPage, AuditRulesPage } from '../operations/audit-page'
import { BackupsPage } from '../operations/backups-page'
import { ExecutionsPage } from '../operations/executions-page'
import { JobsPage } from '../operations/jobs-page'
import { OverviewPage } from '../overview/overview-page'
import {
  AttachmentsPage,
  ImageVariablesPage,
  ListVariablesPage,
  TextVariablesPage,
} from '../pdf/parts-pages'
import { ResultsPage } from '../pdf/results-page'
import { TemplatesPage } from '../pdf/templates-page'
import { ModelPage } from '../records/model-page'
import { ClientsPage } from '../sync/clients-page'
import { PlaygroundPage } from '../sync/playground-page'
import { LanguagesPage, TextsPage, TranslationsPage } from '../translations/translations-page'

type Test = (registry: Registry) => boolean

export interface Place {
  label: string
  path: string
  page: ComponentType
  isOffered: Test
}

/** One line of the navigation. With several places, those are its tabs. */
export interface Entry {
  section: string
  label: string
  icon: LucideIcon
  places: Place[]
}

const anyone: Test = () => true
const administrators: Test = ({ rights }) => rights.isAdministrator
const running =
  (action: string): Test =>
  (registry) =>
    registry.mayRun(action)
const reading =
  (model: string): Test =>
  (registry) =>
    registry.mayRead(model)
/** For a model of which every member can read a little, such as their own guest record. */
const managing =
  (model: string): Test =>
  (registry) =>
    registry.models.get(model)?.mayOnAll('update') ?? false
/** For a model of which members can read what they have made, but may not be able to make any. */
const using =
  (...names: string[]): Test =>
  ({ models }) =>
    names.some((name) => models.get(name)?.may('create') || models.get(name)?.mayOnAll('read'))
const automating = using('automation/schedule', 'automation/rule', 'automation/run')
const translating: Test = ({ models }) => models.get('translations/text')?.may('update') ?? false
const playing: Test = (registry) =>
  registry.mayRun('console/note.create') && registry.mayRun('core/createApiKey')

function place(label: string, path: string, page: ComponentType, isOffered: Test): Place {
  return { label, path, page, isOffered }
}

function entry(section: string, icon: LucideIcon, first: Place, ...others: Place[]): Entry {
  return { section, icon, label: first.label, places: [first, ...others] }
}

export const OVERVIEW = entry('', Gauge, place('Overview', '/', OverviewPage, anyone))

/** What follows the models in the navigation. A built-in module adds its pages here. */
export const ENTRIES: Entry[] = [
  entry('Build', Blocks, place('Modules', '/modules', CataloguePage, administrators)),
  entry('Build', Plug, place('Services', '/services', ServicesPage, reading('core/service'))),
  entry(
    'Build',
    Languages,
    place('Translations', '/translations', TranslationsPage, translating),
    place('Languages', '/languages', LanguagesPage, translating),
    place('All texts', '/texts', TextsPage, translating),
  ),
  entry(
    'People and access',
    Users,
    place('Users', '/users', UsersPage, managing('core/user')),
    place('Guests', '/guests', GuestsPage, managing('core/guest')),
    place('Invitations', '/invitations', InvitationsPage, reading('core/invitation')),
    place('Sign-in policy', '/sign-in-policy', SignInPolicyPage, managing('core/signInPolicy')),
  ),
  entry('People and access', IdCard, place('Roles', '/roles', RolesPage, reading('core/role'))),
  entry(
    'People and access',
    FolderLock,
    place('Groups', '/groups', GroupsPage, reading('core/group')),
  ),
  entry(
    'People and access',
    BookUser,
    place('Directory', '/directory', DirectoryPage, running('ldap/listProviders')),
    place('Search', '/directory/search', SearchPage, running('ldap/search')),
    place('Reports', '/directory/reports', ReportsPage, running('ldap/listReports')),
    place('Classes', '/directory/classes', ClassesPage, managing('ldap/class')),
  ),
  entry(
    'People and access',
    ShieldCheck,
    place('Permissions', '/permissions', MatrixPage, running('core/roleRights')),
    place('Grants', '/grants', GrantsPage, managing('core/grant')),
    place('Explain access', '/explain', ExplainPage, running('core/explain')),
  ),
  entry(
    'People and access',
    KeyRound,
    place('API keys', '/keys', KeysPage, running('core/listTenantApiKeys')),
    place('Sessions', '/sessions', SessionsPage, running('core/listTenantSessions')),
  ),
  entry(
    'People and access',
    Building2,
    place('Tenants', '/tenants', TenantsPage, managing('core/tenant')),
  ),
  entry(
    'Automation',
    CalendarClock,
    place('Schedules', '/schedules', SchedulesPage, using('automation/schedule')),
  ),
  entry('Automation', Workflow, place('Rules', '/rules', RulesPage, using('automation/rule'))),
  entry('Automation', History, place('Runs', '/runs', RunsPage, automating)),
  entry(
    'Automation',
    Webhook,
    place('Webhooks', '/webhooks', WebhooksPage, using('automation/webhook')),
    place('Deliveries', '/deliveries', DeliveriesPage, using('automation/delivery')),
  ),
  entry(
    'Operations',
    Play,
    place('Actions', '/actions', ActionsPage, anyone),
    place('Saved executions', '/executions', ExecutionsPage, reading('core/execution')),
  ),
  entry('Operations', Paperclip, place('Files', '/files', FilesPage, running('core/fileUsage'))),
  entry(
    'Operations',
    FileText,
    place('PDF templates', '/pdf/templates', TemplatesPage, reading('pdf/template')),
    place('Results', '/pdf/results', ResultsPage, reading('pdf/result')),
    place('Texts', '/pdf/texts', TextVariablesPage, reading('pdf/stringVariable')),
    place('Lists', '/pdf/lists', ListVariablesPage, reading('pdf/stringListVariable')),
    place('Images', '/pdf/images', ImageVariablesPage, reading('pdf/imageVariable')),
    place('Attachments', '/pdf/attachments', AttachmentsPage, reading('pdf/attachment')),
  ),
  entry(
    'Operations',
    Mail,
    place('Messages', '/messages', MessagesPage, reading('messaging/message')),
    place(
      'SendGrid accounts',
      '/sendgrid/accounts',
      SendGridAccountsPage,
      reading('messaging/sendgridAccount'),
    ),
    place(
      'SendGrid templates',
      '/sendgrid/templates',
      SendGridTemplatesPage,
      reading('messaging/sendgridTemplate'),
    ),
    place(
      'WhatsApp accounts',
      '/twilio/accounts',
      TwilioAccountsPage,
      reading('messaging/twilioAccount'),
    ),
  ),
  entry('Operations', ListChecks, place('Jobs', '/jobs', JobsPage, reading('core/job'))),
  entry(
    'Operations',
    ScrollText,
    place('Audit trail', '/audit', AuditPage, reading('core/audit')),
    place('What is audited', '/audit-rules', AuditRulesPage, reading('core/auditRule')),
  ),
  entry(
    'Operations',
    Archive,
    place('Backups', '/backups', BackupsPage, running('core/listBackups')),
  ),
  entry('Sync', Activity, place('Clients', '/clients', ClientsPage, running('core/listClients'))),
  entry('Sync', FlaskConical, place('Playground', '/playground', PlaygroundPage, playing)),
]

/** Pages that are reached from others. */
export const DETAILS: Place[] = [
  place('Account', '/account', AccountPage, anyone),
  place('Records', '/data/:module/:name', ModelPage, anyone),
  place('Module', '/modules/:module', ModulePage, administrators),
  place('Model', '/modules/:module/models/:name', DefinitionPage, administrators),
  place('Action', '/actions/:module/:name', ActionPage, anyone),
  place('Test', '/directory/test', ConnectionTestPage, running('ldap/testConnection')),
  place('Preview', '/directory/preview', PreviewPage, running('ldap/sync')),
  place('Report', '/directory/reports/:id', ReportPage, running('ldap/getReport')),
  place('Schedule', '/schedules/:id', SchedulePage, anyone),
  place('Rule', '/rules/:id', RulePage, anyone),
  place('Page', '/pages/:module/:name', AddedPage, anyone),
]

/** The entries with only the places that this user may use. */
export function offeredEntries(registry: Registry): Entry[] {
  return ENTRIES.flatMap(({ places, ...rest }) => {
    const offered = places.filter(({ isOffered }) => isOffered(registry))
    return offered[0] ? [{ ...rest, label: offered[0].label, places: offered }] : []
  })
}
