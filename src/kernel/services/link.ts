import { z } from 'zod'
import { emptyModule } from '../link/link.js'
import type { LiveModule } from '../live.js'
import { defineModule } from '../modules/define.js'
import { describeModule } from '../modules/load.js'
import { nativeAction } from '../native/define.js'
import { callService } from './call.js'
import { listFromService } from './lists.js'
import type { Service } from './manifest.js'

/** A service as a module with only actions, so that all which knows modules knows it too. */
export function linkService(service: Service): LiveModule {
  const { version, description, cors, actions } = service.manifest
  const defined = defineModule({ name: service.name, version, description, cors })
  const declared = describeModule(defined, { source: `the service ${service.name}`, folder: '.' })
  const module = emptyModule({ ...declared, privateTo: service.tenant }, [])

  for (const [own, action] of Object.entries(actions)) {
    const name = `${service.name}/${own}`
    const ask = action.list ? listFromService : callService
    const { access: _none, ...forwarding } = nativeAction({
      input: z.unknown(),
      transaction: false,
      run: (input, call) => ask(call, service, own, input),
    })
    module.operations.set(name, {
      ...forwarding,
      type: 'action',
      name,
      operation: name,
      module,
      audience: [action.access].flat(),
      label: action.label,
      description: action.description,
      category: action.category,
      schemas: { input: action.input, output: action.output },
      isList: action.list !== undefined,
    })
  }
  return module
}
