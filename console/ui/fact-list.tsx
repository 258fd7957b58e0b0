import type { ReactNode } from 'react'
import './fact-list.css'

/** Values beside their labels. Each child is a `Fact`. */
export function FactList({ children }: { children: ReactNode }): ReactNode {
  return <dl className="facts">{children}</dl>
}

export function Fact({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  )
}
