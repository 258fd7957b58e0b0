import type { FastifyInstance } from 'fastify'
import type { Kernel } from '../../kernel/kernel.js'
import type { FailureLog } from '../failure-log.js'
import { exportRoute } from './export-route.js'
import { importRoutes } from './import-routes.js'
import { Turns } from './turns.js'

export interface Transfers {
  kernel: Kernel
  failures: FailureLog
  /** Where files wait. */
  spoolFolder: string
}

/** Needs a scope of its own, since it leaves every body unread for its routes to stream. */
export function transferRoutes(app: FastifyInstance, transfers: Transfers): void {
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', (_request, _body, done) => done(null))
  const turns = new Turns()
  importRoutes(app, transfers, turns)
  exportRoute(app, transfers, turns)
}
