import { operandOf } from '../../model/condition.js'
import type { Reader } from '../../store/store.js'
import { NamesByTenant } from '../names-by-tenant.js'

const ALWAYS_AUDITED_ACTION =
  /^core\/((push|create|release|unrelease|remove)Module|setModel|allowOwnerRequests|(create|delete)Backup)$/

/** Changes to accounts, permissions, modules and backups, and to these rules. */
export function isAlwaysAudited(operation: string): boolean {
  if (!operation.startsWith('core/')) return false
  return /\.(create|update|delete)$/.test(operation) || ALWAYS_AUDITED_ACTION.test(operation)
}

/** Every tenant's `core/auditRule` records. */
export class AuditRules extends NamesByTenant {
  constructor(reader: Reader) {
    super(reader, 'core/auditRule', operandOf('operation', { kind: 'text' }))
  }

  isSwitchedOn(tenant: string, operation: string): boolean {
    const operations = this.of(tenant)
    return operations.has(operation) || operations.has('*')
  }

  /** The quick answer for most requests. */
  rulesOut(tenant: string, operation: string): boolean {
    return this.isReady && !isAlwaysAudited(operation) && !this.isSwitchedOn(tenant, operation)
  }
}
