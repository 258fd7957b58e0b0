import { afterEach, vi } from 'vitest'

// Vitest's `unstubEnvs` does this only before a test, which is too late for the next file's `beforeAll`.
afterEach(() => void vi.unstubAllEnvs())
