// What the server offers at /api/client.js, to pages that have no bundler.
export * from './files/index.js'
export * from './index.js'
export * from './manual.js'
export * from './remote/index.js'
