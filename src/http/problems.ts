import { STATUS_CODES } from 'node:http'
import type { Socket } from 'node:net'
import type { FastifyReply } from 'fastify'
import { OutstationError, type Problem } from '../model/errors.js'
import * as LIMITS from '../model/limits.js'
import type { FailureLog } from './failure-log.js'
import { API_HEADERS } from './headers.js'
import { newRequestId } from './request-id.js'

const PROBLEM_TYPE = 'application/problem+json; charset=utf-8'
export const HEADER_BYTES = 128 * 1024

function problemJson(problem: Problem): string {
  return JSON.stringify({ type: 'about:blank', title: STATUS_CODES[problem.status], ...problem })
}

/** Fastify's own refusals, in our terms. An error from a module never counts as one. */
function fromFramework(error: unknown, bodyLimit: number = LIMITS.bodyBytes): unknown {
  const {
    code,
    statusCode = 500,
    message,
  } = (error ?? {}) as { code?: unknown; statusCode?: number; message: string }
  if (typeof code !== 'string' || !code.startsWith('FST_') || statusCode >= 500) return error
  if (statusCode === 413)
    return new OutstationError('too_large', `The body is larger than ${bodyLimit} bytes`)
  if (statusCode === 415) {
    return new OutstationError(
      'unsupported_media_type',
      'Send the body with Content-Type: application/json',
    )
  }
  return new OutstationError('invalid', message.slice(0, 300))
}

export function sendProblem(
  reply: FastifyReply,
  error: unknown,
  failures: FailureLog,
): FastifyReply {
  const { id, method, routeOptions, params } = reply.request
  const facts = { requestId: id, method, route: routeOptions.url, params }
  const problem = failures.report(fromFramework(error, routeOptions.bodyLimit), facts)
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer')
  if (problem.status === 503) reply.header('retry-after', '1')
  if (problem.retryAfter !== undefined) reply.header('retry-after', problem.retryAfter)
  return reply
    .code(problem.status)
    .headers(API_HEADERS)
    .type(PROBLEM_TYPE)
    .send(problemJson(problem))
}

const UNREADABLE: Record<string, Problem> = {
  HPE_HEADER_OVERFLOW: {
    status: 431,
    code: 'too_large',
    detail: `The URL and the headers are larger than ${HEADER_BYTES} bytes`,
  },
  ERR_HTTP_REQUEST_TIMEOUT: {
    status: 408,
    code: 'invalid',
    detail: 'The request took too long to arrive',
  },
}

/** The peer has gone, or has failed at TLS: an answer would wait for ever to be sent. */
const UNANSWERABLE = /^(ECONNRESET$|ERR_SSL_|ERR_TLS_)/

/** Answers what Node could not even read as a request. */
export function refuseConnection(error: { code: string }, socket: Socket): void {
  if (UNANSWERABLE.test(error.code) || !socket.writable) return void socket.destroy()
  const problem = UNREADABLE[error.code] ?? {
    status: 400,
    code: 'invalid',
    detail: 'This is not valid HTTP',
  }
  const body = problemJson(problem)
  const head = [
    `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}`,
    `Content-Type: ${PROBLEM_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    `X-Request-Id: ${newRequestId()}`,
    'Connection: close',
  ]
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy())
}
