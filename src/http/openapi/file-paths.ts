import { TEXT } from '../../kernel/describe/json-schema.js'
import { THUMBNAIL_SIZES } from '../../kernel/files/thumbnails.js'
import { failures } from './failures.js'
import { parameters, type Route } from './parts.js'

const BYTES = { '*/*': { schema: { ...TEXT, contentMediaType: 'application/octet-stream' } } }

export const DOWNLOAD_PATH: Route = {
  method: 'GET',
  path: '/api/files/{id}',
  operationId: 'downloadFile',
  tags: ['server'],
  summary: "A file's bytes, for those who can read a field that holds it",
  description: 'Files are uploaded by the tus protocol (https://tus.io), at `/api/files/uploads`.',
  parameters: [
    { name: 'id', in: 'path', required: true, schema: TEXT },
    { name: 'thumbnail', in: 'query', schema: { enum: [...THUMBNAIL_SIZES] } },
    { name: 'download', in: 'query', schema: { type: 'boolean' }, description: 'Save, not show.' },
    {
      name: 'link',
      in: 'query',
      schema: TEXT,
      description: 'From `core/fileLink`, for the token.',
    },
    ...parameters('X-Tenant'),
  ],
  responses: {
    200: { description: 'The file.', content: BYTES },
    206: { description: 'The range that was asked for.', content: BYTES },
    304: { description: 'It has the ETag in `If-None-Match`.' },
    ...failures(400, 401, 403, 404, 409),
  },
}
