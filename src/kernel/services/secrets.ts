import type { Runtime } from '../call.js'
import { secretPlace } from '../secrets.js'
import type { Service } from './manifest.js'

type SecretField = 'secret' | 'headers'

export function sealed(runtime: Runtime, id: string, field: SecretField, text: string): string {
  return runtime.secrets.encrypt(text, secretPlace(runtime.core.service, id, field))
}

export function revealed(runtime: Runtime, service: Service, field: SecretField): string {
  const place = secretPlace(runtime.core.service, service.id, field)
  return runtime.secrets.decrypt(service[field], place)
}
