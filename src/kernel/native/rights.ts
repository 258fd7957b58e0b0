import { z } from 'zod'
import { hasFullControl, mayRun } from '../../access/gate.js'
import { loadPrincipal } from '../../access/load-principal.js'
import type { Principal } from '../../access/principal.js'
import { REACHES, reachOf } from '../../access/reach.js'
import { namesOf } from '../../access/rules.js'
import { newRow } from '../../model/record.js'
import type { Call } from '../call.js'
import type { LiveModel, Operation } from '../live.js'
import { reference } from '../modules/reference.js'
import { can, loadAllowed } from '../records/authorize.js'
import { nativeAction } from './define.js'

const MOST_ROLES = 50
/** No id has a space in it, so no grant or record can name this user. */
const ANY_MEMBER = 'any member'

const name = z.string().max(200)
const right = z.enum([...REACHES, 'none'])
type Right = z.output<typeof right>

/** Summaries of access, for a screen that offers only what would be allowed. */
export const RIGHTS_ACTIONS = {
  myRights: nativeAction({
    description: 'Whether you administer this tenant, and what you may do to one record.',
    access: 'authenticated',
    input: z
      .strictObject({ model: name.optional(), record: name.optional() })
      .refine(
        ({ model, record }) => (model === undefined) === (record === undefined),
        'needs both model and record, or neither',
      )
      .nullish(),
    output: z.object({
      isAdministrator: z.boolean(),
      isOperator: z.boolean(),
      operations: z.array(z.string()).describe('Those that you may run on the record.'),
    }),
    transaction: false,
    async run(input, call) {
      const { principal, runtime } = call
      const model = input?.model === undefined ? undefined : runtime.catalog.model(input.model)
      return {
        isAdministrator: hasFullControl(principal, '*'),
        isOperator: principal.isOperator,
        operations: model ? await operationsOn(call, model, input?.record) : [],
      }
    },
  }),

  roleRights: nativeAction({
    description: "What a member with only one role may do with each of a module's operations.",
    input: z.strictObject({ module: name, roles: z.array(reference('core/role')).max(MOST_ROLES) }),
    output: z.object({
      items: z.array(
        z.object({
          operation: z.string(),
          member: right.describe('With no role.'),
          roles: z.array(right).describe('In the order of the input.'),
        }),
      ),
    }),
    transaction: false,
    async run({ module, roles }, call) {
      const { catalog, core } = call.runtime
      const holders: Principal[] = []
      for (const id of roles) {
        await loadAllowed(call, core.role, id, 'read')
        holders.push(await memberWith(call, [id]))
      }
      const plain = await memberWith(call, [])
      const items = [...catalog.module(module).operations.values()].map((operation) => ({
        operation: operation.name,
        member: rightTo(plain, operation),
        roles: holders.map((holder) => rightTo(holder, operation)),
      }))
      return { items }
    },
  }),
}

async function operationsOn(call: Call, model: LiveModel, id: unknown): Promise<string[]> {
  const record = await loadAllowed(call, model, id, 'read')
  const own = model.descendants.get(record._model) ?? model
  const lineage = namesOf(own.ruling.lineage)
  const changes = own.appendOnly ? [] : ['update', 'delete']
  const sharing = model.follows ? [] : ['share']
  const actions = [...call.runtime.catalog.operations.values()]
    .filter(
      (operation) =>
        operation.type === 'action' && lineage.includes(operation.target?.model as string),
    )
    .map((action) => action.name)
  return ['read', ...changes, ...sharing, ...actions].filter((operation) =>
    can(call, model, record, operation, false),
  )
}

async function memberWith(call: Call, roles: string[]): Promise<Principal> {
  const { reader, runtime } = call
  const { tenant } = call.principal
  const user = newRow(runtime.core.user, { id: ANY_MEMBER, tenant, createdBy: null }, { roles })
  return (await loadPrincipal(reader, runtime, user, tenant)) as Principal
}

function rightTo(principal: Principal, operation: Operation): Right {
  if (!mayRun(principal, operation)) return 'none'
  if (operation.type === 'model') return rightOn(principal, operation.model, operation.operation)
  const target = operation.type === 'action' && operation.targetModel
  return target ? rightOn(principal, target, operation.name) : 'all'
}

function rightOn(principal: Principal, model: LiveModel, operation: string): Right {
  const reach = reachOf(principal, model, operation)
  // A new record cannot have been shared, but its parent can.
  if (operation === 'create') return reach === 'shared' && !model.follows ? 'none' : reach
  return mayRun(principal, model.operations.read) ? reach : 'none'
}
