import type { FastifyInstance } from 'fastify'
import { identityOf } from '../kernel/auth/identity.js'
import { login } from '../kernel/auth/login.js'
import { logout } from '../kernel/auth/logout.js'
import { beginOidcLogin, finishOidcLogin } from '../kernel/auth/oidc/sign-in.js'
import { changePassword } from '../kernel/auth/password.js'
import { refresh } from '../kernel/auth/refresh.js'
import type { Kernel } from '../kernel/kernel.js'
import { exchangeCredentials } from '../kernel/services/sessions.js'
import { callOf, credentialsOf, strangerCallOf } from './request.js'

export function authRoutes(app: FastifyInstance, kernel: Kernel): void {
  app.post('/api/auth/login', (request) => login(strangerCallOf(kernel, request), request.body))
  app.post('/api/auth/refresh', (request) => refresh(strangerCallOf(kernel, request), request.body))
  app.post('/api/auth/service', (request) =>
    exchangeCredentials(strangerCallOf(kernel, request), request.body),
  )
  app.post('/api/auth/oidc/begin', (request) =>
    beginOidcLogin(strangerCallOf(kernel, request), request.body),
  )
  app.post('/api/auth/oidc/finish', (request) =>
    finishOidcLogin(strangerCallOf(kernel, request), request.body),
  )
  app.get('/api/auth/me', async (request) => identityOf(await callOf(kernel, request)))

  app.post('/api/auth/logout', async (request, reply) => {
    await logout(strangerCallOf(kernel, request), credentialsOf(request).token, request.body)
    reply.code(204).send()
  })

  app.post('/api/auth/password', async (request, reply) => {
    await changePassword(await callOf(kernel, request), request.body)
    reply.code(204).send()
  })
}
