import { Menu, useMantineColorScheme } from '@mantine/core'
import {
  BookOpen,
  Check,
  ChevronsUpDown,
  CircleUser,
  LogOut,
  Monitor,
  Moon,
  Sun,
} from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { navigate } from 'wouter/use-browser-location'
import { signOut } from '../api/client'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import { reportFailure } from '../ui/notify'
import { baseOf } from './address'
import logo from './logo.svg'

const THEMES = [
  { scheme: 'light', label: 'Light', icon: Sun },
  { scheme: 'dark', label: 'Dark', icon: Moon },
  { scheme: 'auto', label: 'As the system', icon: Monitor },
] as const

const MENU = { width: 'target', shadow: 'md', withInitialFocusPlaceholder: false } as const

export function TenantMenu(): ReactNode {
  const { tenant } = useWorkspace().registry.identity
  const { data: tenants = [tenant] } = useAnswer<{ id: string; name: string }[]>('core/myTenants')
  return (
    <Menu {...MENU}>
      <Menu.Target>
        <button type="button" className="sidebar-menu" aria-label={`Tenant: ${tenant.name}`}>
          <img src={logo} alt="" width={24} height={24} />
          <strong className="clipped">{tenant.name}</strong>
          <ChevronsUpDown />
        </button>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Label>Your tenants</Menu.Label>
        {tenants.map(({ id, name }) => (
          <Menu.Item
            key={id}
            rightSection={id === tenant.id && <Check />}
            onClick={() => navigate(baseOf(name))}
          >
            {name}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  )
}

export function AccountMenu(): ReactNode {
  const { user } = useWorkspace().registry.identity
  // Mantine would stop transitions meanwhile with a style element, which the page's policy refuses.
  const { colorScheme, setColorScheme } = useMantineColorScheme({ keepTransitions: true })
  const name = String(user.name ?? user.login)
  const leave = (): Promise<void> => signOut().then(() => navigate('/console'), reportFailure)
  return (
    <Menu {...MENU} position="top">
      <Menu.Target>
        <button type="button" className="sidebar-menu" aria-label={`Signed in as ${name}`}>
          <span className="sidebar-initial" data-initial={[...name][0]} />
          <span className="clipped">{name}</span>
          <ChevronsUpDown />
        </button>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Item component={Link} href="/account" leftSection={<CircleUser />}>
          Your account
        </Menu.Item>
        <Menu.Item component="a" href="/api/docs" target="_blank" leftSection={<BookOpen />}>
          API reference
        </Menu.Item>
        <Menu.Divider />
        {THEMES.map(({ scheme, label, icon: Icon }) => (
          <Menu.Item
            key={scheme}
            leftSection={<Icon />}
            rightSection={scheme === colorScheme && <Check />}
            onClick={() => setColorScheme(scheme)}
          >
            {label}
          </Menu.Item>
        ))}
        <Menu.Divider />
        <Menu.Item leftSection={<LogOut />} onClick={leave}>
          Sign out
        </Menu.Item>
      </Menu.Dropdown>
    </Menu>
  )
}
