import { fieldError, messageOf, OutstationError } from '../../model/errors.js'
import { findWhere } from '../../store/find.js'
import { findTenant } from '../auth/callers.js'
import type { Call } from '../call.js'
import { labelOf, newestFirst, satisfies } from '../modules/order.js'
import { archiveOf, type Upload, type UploadsChange } from './uploads.js'

// What operators can do to the list of uploads.

export interface Named {
  name: string
  version: string
}

export function isNamed({ name, version }: Named): (other: Named) => boolean {
  return (other) => other.name === name && other.version === version
}

export function findUpload(uploads: readonly Upload[], named: Named): Upload {
  const upload = uploads.find(isNamed(named))
  if (upload) return upload
  throw new OutstationError(
    'not_found',
    `No ${labelOf(named)} has been uploaded. See: outstation module list`,
  )
}

export function withUpload(uploads: readonly Upload[], upload: Upload): Upload[] {
  return [...uploads.filter((other) => !isNamed(upload)(other)), upload]
}

/** Only operators get here, and it is their module, so they are told why it was refused. */
async function explained<Result>(work: Promise<Result>): Promise<Result> {
  try {
    return await work
  } catch (cause) {
    if (cause instanceof OutstationError) throw cause
    throw new OutstationError('bad_module', messageOf(cause), { cause })
  }
}

export function changeUploads(call: Call, change: Omit<UploadsChange, 'actor'>): Promise<void> {
  return explained(call.runtime.modules.change({ ...change, actor: call.actor }))
}

export async function tenantNamed({ reader, runtime }: Call, name: string): Promise<string> {
  const tenant = await findTenant(reader, runtime, name)
  if (!tenant) throw fieldError('tenant', 'not_found', 'is not the name of a tenant')
  return tenant.id
}

export interface Push {
  bytes: Buffer
  /** The name of the tenant that has it until its release. Default: the one that has it, or the caller's. */
  tenant?: string
  release?: boolean
  /** The edit that its source was pulled from. */
  pulled?: string
  /** Drops edits that were made through the API since. */
  force?: boolean
}

export async function pushModule(call: Call, push: Push): Promise<Named & { released: boolean }> {
  const chosen = push.tenant === undefined ? undefined : await tenantNamed(call, push.tenant)
  const archive = archiveOf(push.bytes)
  const { name, version } = await explained(call.runtime.modules.inspect(archive))
  let released = false
  const plan = (uploads: readonly Upload[]): Upload[] => {
    const replaced = uploads.find(isNamed({ name, version }))
    const older = newestFirst(uploads).find(
      (other) => other.name === name && satisfies(other, `<${version}`),
    )
    if (!push.force) checkNoEditLost(replaced ?? older, push.pulled)
    released = push.release === true || replaced?.released === true
    const tenant = chosen ?? (replaced ?? older)?.tenant ?? call.principal.tenant
    return withUpload(uploads, {
      name,
      version,
      tenant,
      released,
      digest: archive.digest,
      edited: null,
    })
  }
  await changeUploads(call, { plan, archive })
  return { name, version, released }
}

function checkNoEditLost(upload: Upload | undefined, pulled: string | undefined): void {
  if (!upload?.edited || upload.edited.id === pulled) return
  const message = `The models of ${labelOf(upload)} have been changed through the API. Pull first, or push with --force`
  throw new OutstationError('edited', message, { status: 409 })
}

/** Refuses to take away the last version that some tenant's attachment allows. */
export async function checkNotAttached(
  call: Call,
  leaving: Upload,
  keptBy?: string,
): Promise<void> {
  const { reader, runtime } = call
  const versions = runtime.library.modules.filter(({ name }) => name === leaving.name)
  const filter = { module: leaving.name, enabled: true }
  for (const { tenant, range } of await findWhere(
    reader,
    runtime.library.common.core.attachment,
    filter,
  )) {
    const usable = versions.filter(
      (module) => (module.privateTo ?? tenant) === tenant && satisfies(module, range as string),
    )
    if (tenant === keptBy || usable.length !== 1 || !usable.some(isNamed(leaving))) continue
    const holder = (await reader.load(runtime.core.tenant, tenant))?.name
    const message = `The tenant ${holder} has ${leaving.name} attached at ${range}, which no other version fits. Change that first, or pass force`
    throw new OutstationError('referenced', message)
  }
}
