import { join } from 'node:path'
import PouchDB from 'pouchdb-node'

/** As large as the pages of the others. Its default is 100. */
const BATCHES = { batch_size: 1000 }

export function open({ url, headers, folder }, { send }) {
  const local = new PouchDB(join(folder, 'client'))
  const remote = new PouchDB(`${url}/tasks`, { headers })
  const docsIn = ({ rows }) => rows.map(({ doc }) => doc)
  let pulledUpTo
  return {
    pull: () => local.replicate.from(remote, BATCHES),
    count: async () => (await local.info()).doc_count,
    async edit(ids, priority) {
      // Or the push would offer all that was pulled back to the server.
      pulledUpTo = (await local.info()).update_seq
      for (const id of ids) await local.put({ ...(await local.get(id)), priority })
    },
    push: () => local.replicate.to(remote, { ...BATCHES, since: pulledUpTo }),
    onServer: (keys) => send('POST', '/tasks/_all_docs?include_docs=true', { keys }).then(docsIn),
  }
}
