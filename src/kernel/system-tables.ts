import type { Table } from '../store/table.js'

// The server's own records. They are stored like any others, but no operation reaches them.

/** A sign-in or an API key. Its `tenant` is the one that was signed in to; tokens are kept only as hashes. */
export const SESSIONS: Table = {
  name: 'system/session',
  fields: {
    user: { kind: 'ref', to: 'core/user' },
    tokenHash: { kind: 'secret' },
    expiresAt: { kind: 'datetime' },
    refreshHash: { kind: 'secret' },
    refreshExpiresAt: { kind: 'datetime' },
    previousRefreshHash: { kind: 'secret' },
    /** `signIn`, `issued` by module code, an API `key`, or a `service`'s. */
    kind: { kind: 'text' },
    /** That of the current refresh token: 1, 2, 3, ... */
    generation: { kind: 'integer' },
    refreshedAt: { kind: 'datetime' },
    address: { kind: 'text' },
    userAgent: { kind: 'text' },
    /** Of a key. */
    name: { kind: 'text' },
    scope: { kind: 'json' },
    /** The id of the `core/service` that holds it. */
    service: { kind: 'text' },
  },
  indexes: [
    { fields: ['user', 'id'] },
    { fields: ['tenant', 'kind', 'id'] },
    { fields: ['refreshExpiresAt', 'id'] },
  ],
}

/** How much of each allowance is used: see `auth/throttle.ts`. They belong to no tenant. */
export const ATTEMPTS: Table = {
  name: 'system/attempt',
  fields: { count: { kind: 'integer' }, expiresAt: { kind: 'datetime' } },
  indexes: [{ fields: ['expiresAt', 'id'] }],
  unlogged: true,
}

/** The logins, email addresses and phone numbers of all tenants: see `auth/names.ts`. */
export const NAMES: Table = {
  name: 'system/name',
  fields: { user: { kind: 'text' }, key: { kind: 'text' } },
  indexes: [{ fields: ['key', 'id'] }, { fields: ['user', 'id'] }],
  unlogged: true,
}

/** Ties a user to an account that is kept elsewhere, and notes the roles that came from there. */
export const LINKS: Table = {
  name: 'system/link',
  fields: { user: { kind: 'text' }, source: { kind: 'text' }, roles: { kind: 'json' } },
  indexes: [{ fields: ['user'], unique: true }],
  unlogged: true,
}

/** A user's second factor, under the user's id. */
export const TOTP: Table = {
  name: 'system/totp',
  fields: {
    user: { kind: 'text' },
    secret: { kind: 'secret' },
    confirmed: { kind: 'boolean' },
    /** That of the last code used. No code of this step or an earlier one is accepted. */
    lastStep: { kind: 'integer' },
    recoveryHashes: { kind: 'json' },
  },
  indexes: [{ fields: ['user'], unique: true }],
  unlogged: true,
}

/** Their rows go when their `user` is deleted. */
export const USER_TABLES: readonly Table[] = [NAMES, LINKS, TOTP]

/** How far each sync client's mutations have been processed, and what it has yet to hear. */
export const CLIENTS: Table = {
  name: 'system/client',
  fields: { processed: { kind: 'integer' }, outcomes: { kind: 'json' } },
  indexes: [],
  unlogged: true,
}

/** Facts about the installation, by `id`. */
export const SETTINGS: Table = {
  name: 'system/setting',
  fields: { value: { kind: 'json' } },
  indexes: [],
  unlogged: true,
}

/** The ids of deleted users. Records still name them as their creator, so nobody else may get one. */
export const FORMER_USERS: Table = {
  name: 'system/formerUser',
  fields: {},
  indexes: [],
  unlogged: true,
}

/** The tokens of reset links, invitations and sign-ups, by their hash: see `auth/link-tokens.ts`. */
export const LINK_TOKENS: Table = {
  name: 'system/linkToken',
  fields: { facts: { kind: 'json' }, expiresAt: { kind: 'datetime' } },
  indexes: [{ fields: ['expiresAt', 'id'] }],
  unlogged: true,
}

/** When each cron job is next due. */
export const SCHEDULES: Table = {
  name: 'system/schedule',
  fields: { job: { kind: 'text' }, nextAt: { kind: 'datetime' } },
  indexes: [],
  unlogged: true,
}

/** The modules that were pushed or made through the API. A row's `tenant` has it until its release. */
export const UPLOADS: Table = {
  name: 'system/module',
  fields: {
    name: { kind: 'text' },
    version: { kind: 'text' },
    released: { kind: 'boolean' },
    digest: { kind: 'text' },
    edited: { kind: 'json' },
  },
  indexes: [],
}

/** The archives of those modules, in parts, as base64. A part's id is the digest and its number. */
export const PACKAGES: Table = {
  name: 'system/package',
  fields: { data: { kind: 'text' } },
  indexes: [],
  unlogged: true,
}

/** The data migrations that have run: in `tenants`, or without those, in all. */
export const MIGRATIONS: Table = {
  name: 'system/migration',
  fields: { name: { kind: 'text' }, tenants: { kind: 'json' } },
  indexes: [],
  unlogged: true,
}

/** All about a file but its bytes: see `files/file-row.ts`. */
export const FILES: Table = {
  name: 'system/file',
  fields: {
    name: { kind: 'text' },
    type: { kind: 'text' },
    size: { kind: 'integer' },
    uploader: { kind: 'text' },
    folder: { kind: 'text' },
    parts: { kind: 'json' },
    md5: { kind: 'text' },
    sha256: { kind: 'text' },
    holders: { kind: 'json' },
    isCounted: { kind: 'boolean' },
    keepUntil: { kind: 'datetime' },
    expiresAt: { kind: 'datetime' },
    metadata: { kind: 'text' },
  },
  indexes: [
    { fields: ['uploader', 'md5', 'id'] },
    { fields: ['uploader', 'sha256', 'id'] },
    { fields: ['tenant', 'isCounted', 'expiresAt', 'size'] },
    { fields: ['expiresAt', 'id'] },
  ],
  unlogged: true,
}

export const SYSTEM_TABLES: readonly Table[] = [
  SESSIONS,
  ATTEMPTS,
  ...USER_TABLES,
  CLIENTS,
  SETTINGS,
  FORMER_USERS,
  SCHEDULES,
  LINK_TOKENS,
  UPLOADS,
  PACKAGES,
  MIGRATIONS,
  FILES,
]
