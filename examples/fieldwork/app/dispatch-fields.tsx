import { useQuery } from 'outstation/client/react'
import { people, sites } from './client.js'
import type { JobForm } from './save-job.js'

interface DispatchProps {
  form: JobForm
  change(changes: Partial<JobForm>): void
}

/** The fields that only a dispatcher may write. */
export function DispatchFields({ form, change }: DispatchProps) {
  const places = useQuery(sites, { sort: ['name'] }).rows
  const users = useQuery(people, { where: { name: { $ne: null } }, sort: ['name'] }).rows
  const toggle = (id: string): string[] =>
    form.crew.includes(id) ? form.crew.filter((other) => other !== id) : [...form.crew, id]

  return (
    <div className="columns">
      <Choice
        label="Site"
        none="No site"
        options={places}
        value={form.site}
        onChange={(site) => change({ site })}
      />
      <Choice
        label="Assignee"
        none="Unassigned"
        options={users}
        value={form.assignee}
        onChange={(assignee) => change({ assignee })}
      />
      <fieldset className="field wide">
        <legend>Shared with</legend>
        <div id="crew">
          {users.map(({ id, name }) => (
            <label key={id} className="chip">
              <input
                type="checkbox"
                checked={form.crew.includes(id)}
                onChange={() => change({ crew: toggle(id) })}
              />
              <span>{name}</span>
            </label>
          ))}
        </div>
      </fieldset>
    </div>
  )
}

interface ChoiceProps {
  label: string
  none: string
  options: readonly { id: string; name: string | null }[]
  value: string | null
  onChange(id: string | null): void
}

function Choice({ label, none, options, value, onChange }: ChoiceProps) {
  return (
    <label className="field select">
      {label}
      <select value={value ?? ''} onChange={({ target }) => onChange(target.value || null)}>
        <option value="">{none}</option>
        {options.map(({ id, name }) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </select>
    </label>
  )
}
