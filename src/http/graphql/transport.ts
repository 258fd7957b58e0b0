import type { FastifyRequest } from 'fastify'
import { type ExecutionResult, GraphQLError } from 'graphql'
import type { Credentials } from '../../kernel/auth/callers.js'
import { OutstationError } from '../../model/errors.js'
import { LiveUpdates } from '../../sync/live.js'
import type { Transport } from '../app.js'
import { endpointCredentialsOf } from '../modules/credentials.js'
import { versionedCallOf } from '../request.js'
import { answer, errorsOf, type Report } from './answer.js'
import { parseRequest, prepare } from './prepare.js'
import { Schemas } from './schema.js'
import { GraphqlSocket } from './socket.js'

const ROUTE = '/api/graphql'

/** The optional module `graphql`: the registry's operations, in another language. */
export const graphqlTransport: Transport = (app, kernel, failures) => {
  const schemas = new Schemas()
  kernel.onReload(() => schemas.clear())
  const services = { kernel, schemas, live: new LiveUpdates(kernel) }
  const reportFor =
    ({ id }: FastifyRequest): Report =>
    (error) =>
      failures.report(error, { requestId: id, route: ROUTE })

  app.post(ROUTE, async (request): Promise<ExecutionResult> => {
    const call = await versionedCallOf(kernel, request)
    const asked = parseRequest(request.body)
    const report = reportFor(request)
    try {
      const { args, type } = prepare(schemas.of(call), call.principal, asked)
      if (type === 'subscription')
        throw new GraphQLError(`A subscription needs a WebSocket at ${ROUTE}`)
      return await answer(call, args, report)
    } catch (error) {
      return { errors: errorsOf(error, report) }
    }
  })

  const handshakes = new WeakMap<FastifyRequest, Credentials>()
  app.route({
    method: 'GET',
    url: ROUTE,
    // Before the upgrade, so that a malformed header gets an ordinary answer.
    async preValidation(request) {
      handshakes.set(request, endpointCredentialsOf(request))
    },
    wsHandler(connection, request) {
      const credentials = handshakes.get(request) as Credentials
      new GraphqlSocket(connection, credentials, services, reportFor(request))
    },
    handler() {
      throw new OutstationError('invalid', 'Send queries with POST, or open a WebSocket')
    },
  })
}
