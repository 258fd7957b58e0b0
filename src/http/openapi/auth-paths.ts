import { AUTH_INPUTS } from '../../kernel/auth/inputs.js'
import { ID, listOf, objectOf, TEXT } from '../../kernel/describe/json-schema.js'
import { schemaFromZod } from '../../kernel/describe/zod-schema.js'
import { failures } from './failures.js'
import { component, jsonAnswer, jsonBody, parameters, type Route } from './parts.js'

const IDENTITY = {
  user: component('schemas', 'Record'),
  tenant: objectOf({ id: ID, name: TEXT }),
  roles: listOf(TEXT),
}

const TOKENS = {
  token: TEXT,
  refreshToken: {
    type: ['string', 'null'],
    description: 'null where the tenant allows no refresh.',
  },
  expiresAt: { ...TEXT, format: 'date-time' },
}

export const AUTH_SCHEMAS = {
  Identity: objectOf(IDENTITY),
  SignIn: objectOf({ ...TOKENS, ...IDENTITY }),
  OwnerTokens: objectOf(TOKENS),
}

function post(name: keyof typeof AUTH_INPUTS): Omit<Route, 'summary' | 'responses'> {
  return {
    method: 'POST',
    path: `/api/auth/${name}`,
    operationId: name,
    tags: ['auth'],
    requestBody: jsonBody(schemaFromZod(AUTH_INPUTS[name], 'input'), name !== 'logout'),
  }
}

export function authPaths(): Route[] {
  const session = jsonAnswer('The session.', component('schemas', 'SignIn'))
  return [
    {
      ...post('login'),
      summary: 'Sign in',
      description: 'A 401 with the code `totp_required` asks for `code`.',
      security: [],
      responses: { 200: session, ...failures(400, 401, 429) },
    },
    {
      ...post('beginOidc'),
      path: '/api/auth/oidc/begin',
      summary: 'Begin a sign-in with OpenID Connect',
      description: 'Send the browser to `url`, and keep `flow` until it comes back.',
      security: [],
      responses: {
        200: jsonAnswer('The way to the provider.', objectOf({ url: TEXT, flow: TEXT })),
        ...failures(400),
      },
    },
    {
      ...post('finishOidc'),
      path: '/api/auth/oidc/finish',
      summary: 'Finish a sign-in with OpenID Connect',
      security: [],
      responses: { 200: session, ...failures(400, 401, 429) },
    },
    {
      ...post('refresh'),
      summary: 'Replace both tokens of a session',
      security: [],
      responses: {
        200: jsonAnswer('The session.', {
          oneOf: [component('schemas', 'SignIn'), component('schemas', 'OwnerTokens')],
        }),
        ...failures(400, 401),
      },
    },
    {
      ...post('service'),
      summary: "Exchange an external service's credentials for owner tokens",
      security: [],
      responses: {
        200: jsonAnswer('The tokens.', component('schemas', 'OwnerTokens')),
        ...failures(400, 401, 403),
      },
    },
    {
      ...post('logout'),
      summary: 'End this session, or all of yours',
      responses: { 204: { description: 'Signed out.' }, ...failures(400, 401, 403) },
    },
    {
      ...post('password'),
      summary: 'Change your password and end your other sessions',
      responses: { 204: { description: 'Changed.' }, ...failures(400, 401, 403, 429) },
    },
    {
      method: 'GET',
      path: '/api/auth/me',
      operationId: 'me',
      tags: ['auth'],
      summary: 'Your account, tenant and roles',
      parameters: parameters('X-Tenant'),
      responses: {
        200: jsonAnswer('The caller.', component('schemas', 'Identity')),
        ...failures(401, 403),
      },
    },
  ]
}
