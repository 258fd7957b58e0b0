import { useIdentity, useSyncStatus } from 'outstation/client/react'
import { type ReactNode, useEffect, useState } from 'react'
import { Redirect } from 'wouter'
import { usePathname } from 'wouter/use-browser-location'
import { app, signOut } from '../api/client'
import { inTenant, tenantIn } from './address'
import { isOidcReturn, OidcReturn } from './oidc'
import { SignIn } from './sign-in'
import { TenantRoot } from './tenant-root'

export function Root(): ReactNode {
  const identity = useIdentity(app)
  const path = usePathname()
  const hasEnded = useSyncStatus(app).lastError?.code === 'unauthenticated'
  const [wasEnded, setWasEnded] = useState(false)

  useEffect(() => {
    if (!hasEnded) return
    setWasEnded(true)
    void signOut()
  }, [hasEnded])

  if (isOidcReturn(path)) return <OidcReturn />
  if (!identity) return <SignIn wasEnded={wasEnded} onSignedIn={() => setWasEnded(false)} />
  const tenant = tenantIn(path)
  if (!tenant)
    return <Redirect replace to={inTenant(identity.tenant.name, path) + location.search} />
  return <TenantRoot key={`${identity.user.id} ${tenant}`} tenant={tenant} />
}
