import { createClient } from 'graphql-ws'
import { onTestFinished } from 'vitest'
import WebSocket from 'ws'

export const WITH_GRAPHQL = { modules: ['graphql'] }

export async function graphql(caller, query, variables?) {
  return (await caller.request('POST', '/api/graphql', { query, variables })).body
}

/** The client of the `graphql-ws` library, closed with the current test. */
export function graphqlSocket(server, connectionParams) {
  const url = `${server.url.replace('http', 'ws')}/api/graphql`
  const client = createClient({ url, connectionParams, webSocketImpl: WebSocket, retryAttempts: 0 })
  onTestFinished(() => client.dispose())
  return {
    /** Each call of the result gives the next event, and rejects with the errors that end the stream. */
    subscribe(query, variables?) {
      const results = client.iterate({ query, variables })
      const next = async () => {
        const { value } = await results.next()
        return value.errors ? value : Object.values(value.data)[0]
      }
      return Object.assign(next, { end: () => results.return() })
    },
  }
}
