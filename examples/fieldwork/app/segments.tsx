import type { Job } from './client.js'

interface SegmentsProps {
  value: Job['status']
  onChange(status: Job['status']): void
}

const LABELS = { open: 'Open', done: 'Done' } as const

export function StatusSegments({ value, onChange }: SegmentsProps) {
  return (['open', 'done'] as const).map((status) => (
    <label key={status} className="segment">
      <input
        type="radio"
        name="status"
        value={status}
        checked={status === value}
        onChange={() => onChange(status)}
      />
      {LABELS[status]}
    </label>
  ))
}
