import { Select } from '@mantine/core'
import { BookUser } from 'lucide-react'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import type { Items } from '../api/types'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import type { Provider } from './types'

export type Providers = [Provider, ...Provider[]]

/** Draws its children once it is known that there is a provider. */
export function WithProviders({ children }: { children(all: Providers): ReactNode }): ReactNode {
  const none = (
    <Empty icon={BookUser} title="No directory yet">
      Add a provider under ldap: in outstation.yaml, and restart the server.
    </Empty>
  )
  return (
    <Loaded query={useAnswer<Items<Provider>>('ldap/listProviders')}>
      {({ items: [first, ...others] }) => (first ? children([first, ...others]) : none)}
    </Loaded>
  )
}

interface ProviderSelectProps {
  providers: Providers
  value: string | null
  /** What no choice stands for. Without it, one must be chosen. */
  placeholder?: string
}

/** Keeps the choice in the link. With a single provider there is none to make. */
export function ProviderSelect({ providers, value, placeholder }: ProviderSelectProps): ReactNode {
  const [, change] = useUrlState()
  if (providers.length < 2) return null
  return (
    <Select
      aria-label="Provider"
      w={200}
      placeholder={placeholder}
      data={providers.map(({ key, name }) => ({ value: key, label: name }))}
      value={value}
      allowDeselect={placeholder !== undefined}
      clearable={placeholder !== undefined}
      clearButtonProps={{ 'aria-label': 'Show all providers' }}
      onChange={(provider) => change({ provider })}
    />
  )
}
