import { auditReads } from '../kernel/audit/audit.js'
import type { Call } from '../kernel/call.js'
import type { LiveModel } from '../kernel/live.js'
import type { DeviceState } from '../kernel/monitor/devices.js'
import type { Part } from './page-parts.js'
import type { Subscription } from './subscription.js'

/** An answer that was read from one snapshot, and what could outdate it. */
export interface Reading {
  json: string
  /** False if the client would learn nothing from it. */
  hasNews: boolean
  position: number
  call: Call
  subscriptions: readonly Subscription[]
  /** Of a pull. */
  device?: DeviceState
  /** The records in it. */
  changes: readonly Pick<Part, 'model' | 'records'>[]
}

export async function auditSent({ call, changes }: Reading): Promise<void> {
  const { catalog } = call.runtime
  for (const { model, records } of changes) {
    // Recording a read of the trail would be news for the same client, without end.
    if (model !== catalog.core.audit.name)
      await auditReads(call, catalog.anyModel(model) as LiveModel, records)
  }
}
