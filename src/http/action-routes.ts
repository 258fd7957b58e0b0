import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { runAction } from '../kernel/actions.js'
import type { Kernel } from '../kernel/kernel.js'
import { sendFileResult } from './file-result.js'
import { sendJson, versionedCallOf } from './request.js'

/** Actions that also have a path of their own. */
export const ACTION_ALIASES: Record<string, string> = {
  'core/explain': '/api/access/explain',
  'core/who': '/api/access/who',
}

export function actionRoutes(app: FastifyInstance, kernel: Kernel): void {
  async function run(name: string, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const call = await versionedCallOf(kernel, request)
    const result = await runAction(call, call.runtime.catalog.action(name), request.body)
    if (result instanceof File) await sendFileResult(reply, result)
    else sendJson(reply, JSON.stringify(result))
  }

  app.post<{ Params: { module: string; action: string } }>(
    '/api/actions/:module/:action',
    (request, reply) => run(`${request.params.module}/${request.params.action}`, request, reply),
  )
  for (const [name, path] of Object.entries(ACTION_ALIASES)) {
    app.post(path, (request, reply) => run(name, request, reply))
  }
}
