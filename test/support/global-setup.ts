import { buildApp } from '../../examples/fieldwork/build.js'
import { postgresFolder, startCluster } from './cluster.js'
import { compileSource } from './compiled.js'

/** Compiles the source and the example's app, and starts the cluster that all tests share. */
export default async function setUp({ provide }) {
  await Promise.all([compileSource(), buildApp()])
  if (!postgresFolder) {
    if (process.env.CI) throw new Error('PostgreSQL was not found, and CI must run its tests')
    console.warn('PostgreSQL was not found, so its tests are skipped. Install it to run them.')
    return undefined
  }
  const cluster = await startCluster()
  provide('postgresUrl', cluster.url)
  return cluster.remove
}
