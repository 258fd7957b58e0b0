import type { SignInSettings } from '../kernel/auth/policy.js'
import type { Settings } from './settings.js'

// Not in settings.ts, whose types are public and must not lead into the kernel's.
export function signInSettings({ sessions, signInAttempts, oidc }: Settings): SignInSettings {
  return { ...sessions, attempts: signInAttempts, oidc }
}
