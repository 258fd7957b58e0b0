// The forms of the model editor. The server checks what they make, as it does a module's code.
import type { Choice, Field } from '../forms/fields'

export const KINDS: Choice[] = [
  { value: 'text', label: 'Text' },
  { value: 'integer', label: 'Whole number' },
  { value: 'number', label: 'Number' },
  { value: 'decimal', label: 'Exact decimal' },
  { value: 'boolean', label: 'Yes or no' },
  { value: 'date', label: 'Date' },
  { value: 'datetime', label: 'Date and time' },
  { value: 'choice', label: 'Choice' },
  { value: 'ref', label: 'Reference' },
  { value: 'refs', label: 'List of references' },
  { value: 'point', label: 'Place' },
  { value: 'file', label: 'File' },
  { value: 'json', label: 'JSON' },
  { value: 'serial', label: 'Serial number' },
  { value: 'secret', label: 'Secret' },
]

const ON_DELETE = [
  { value: 'restrict', label: 'Refuse to delete it' },
  { value: 'setNull', label: 'Clear the reference' },
  { value: 'cascade', label: 'Delete this record too' },
]
const CONFLICTS = [
  { value: 'merge', label: 'Merge different fields, and ask about the same' },
  { value: 'lastWrite', label: 'The last write wins' },
  { value: 'reject', label: 'Refuse if anything has changed' },
]

const AUDIENCES = ['authenticated', 'public']
const USUAL_TYPES = ['image/*', 'video/*', 'audio/*', 'application/pdf', 'text/plain']
const ORDERED = ['integer', 'number', 'decimal', 'date', 'datetime']
const only = (...kinds: string[]): Field['when'] => ['kind', ...kinds]
const except = (...kinds: string[]): Field['when'] =>
  only(...KINDS.map(({ value }) => value).filter((kind) => !kinds.includes(kind)))

/** An option whose value is of the field's own kind has one input for each. */
function inOwnKind(name: string, label: string, kinds: string[]): Field[] {
  return kinds.map((kind) => {
    return { name, label, kind: kind === 'choice' ? 'text' : kind, when: only(kind) } as Field
  })
}

export function fieldForm(models: string[], roles: string[]): Field[] {
  const audiences = { kind: 'texts', choices: [...AUDIENCES, ...roles] } as const
  return [
    {
      name: 'name',
      label: 'Name',
      kind: 'text',
      isRequired: true,
      description: 'As code calls it, such as dueDate. Renaming keeps the values.',
    },
    {
      name: 'kind',
      label: 'Kind',
      kind: 'choice',
      isRequired: true,
      choices: KINDS,
      default: 'text',
    },
    { name: 'choices', label: 'Choices', kind: 'texts', isRequired: true, when: only('choice') },
    {
      name: 'to',
      label: 'Refers to',
      kind: 'choice',
      isRequired: true,
      choices: models,
      when: only('ref', 'refs'),
    },
    {
      name: 'onDelete',
      label: 'When that is to be deleted',
      kind: 'choice',
      choices: ON_DELETE,
      default: 'restrict',
      when: only('ref', 'refs'),
    },
    { name: 'required', label: 'Required', kind: 'boolean', when: except('serial') },
    {
      name: 'unique',
      label: 'Unique',
      kind: 'boolean',
      when: only('text', 'choice', 'ref', ...ORDERED),
    },
    {
      name: 'fold',
      label: 'Compare and sort without case and accents',
      kind: 'boolean',
      when: only('text'),
    },
    {
      name: 'hashed',
      label: 'Keep only a hash, as of a password',
      kind: 'boolean',
      when: only('secret'),
    },
    ...inOwnKind('default', 'Default', ['text', 'choice', 'boolean', 'json', 'point', ...ORDERED]),
    ...inOwnKind('min', 'Least', ORDERED),
    ...inOwnKind('max', 'Most', ORDERED),
    { name: 'min', label: 'Fewest characters', kind: 'integer', when: only('text', 'secret') },
    { name: 'max', label: 'Most characters', kind: 'integer', when: only('text', 'secret') },
    {
      name: 'pattern',
      label: 'Pattern',
      kind: 'text',
      description: 'A regular expression.',
      when: only('text'),
    },
    { name: 'translates', label: 'Translates the text field', kind: 'text', when: only('json') },
    { name: 'accept', label: 'Types', kind: 'texts', choices: USUAL_TYPES, when: only('file') },
    { name: 'maxBytes', label: 'Most bytes', kind: 'integer', when: only('file') },
    {
      name: 'public',
      label: 'Anyone with its address can download it',
      kind: 'boolean',
      when: only('file'),
    },
    { name: 'scale', label: 'Decimal places', kind: 'integer', when: only('decimal') },
    { name: 'label', label: 'Label', kind: 'text' },
    { name: 'description', label: 'Description', kind: 'text' },
    { ...audiences, name: 'readBy', label: 'Only read by', when: except('secret') },
    { ...audiences, name: 'writeBy', label: 'Only written by', when: except('serial') },
  ]
}

export function ruleForm(roles: string[], actions: string[]): Field[] {
  const operations = [
    'read',
    'create',
    'update',
    'delete',
    'share',
    { value: '*', label: 'everything' },
    ...actions,
  ]
  return [
    {
      name: 'to',
      label: 'To',
      kind: 'choice',
      isRequired: true,
      choices: [...AUDIENCES, ...roles],
      default: 'authenticated',
      description: 'Every member, anyone at all, or a role.',
    },
    {
      name: 'allow',
      label: 'Allow',
      kind: 'choices',
      isRequired: true,
      choices: operations,
      default: ['read'],
    },
    {
      name: 'where',
      label: 'Where',
      kind: 'json',
      description: 'Only the records that match, such as { "assignee": "$user" }',
    },
    {
      name: 'check',
      label: 'Check',
      kind: 'json',
      description: 'What a create or an update must leave.',
    },
  ]
}

export function indexForm(fields: string[]): Field[] {
  return [
    {
      name: 'fields',
      label: 'Fields',
      kind: 'choices',
      isRequired: true,
      choices: fields,
      description: 'First those that are tested for equality, then the one that is sorted by.',
    },
    { name: 'isUnique', label: 'Their combined value is unique', kind: 'boolean' },
  ]
}

export function optionsForm(references: string[]): Field[] {
  return [
    { name: 'label', label: 'Label', kind: 'text' },
    { name: 'description', label: 'Description', kind: 'text' },
    {
      name: 'conflicts',
      label: 'When offline edits clash',
      kind: 'choice',
      choices: CONFLICTS,
      default: 'merge',
    },
    {
      name: 'creatorAccess',
      label: 'Whoever creates a record may',
      kind: 'choices',
      choices: ['read', 'update', 'delete', 'share'],
      default: ['read', 'update', 'delete'],
    },
    {
      name: 'accessFollows',
      label: 'Access follows',
      kind: 'choice',
      choices: references,
      description: 'A required reference whose record decides, in place of rules.',
    },
    { name: 'appendOnly', label: 'Records can never be changed or deleted', kind: 'boolean' },
    { name: 'dynamic', label: 'Records can have other properties too', kind: 'boolean' },
  ]
}
