import { useSearchParams } from 'wouter'

type Changes = Record<string, string | null | undefined>

/** The view's state, kept in its link. An empty value is left out. */
export function useUrlState(): [
  URLSearchParams,
  (changes: Changes, options?: { replace: boolean }) => void,
] {
  const [parameters, setParameters] = useSearchParams()
  function change(changes: Changes, options?: { replace: boolean }): void {
    const next = new URLSearchParams(location.search)
    for (const [name, value] of Object.entries(changes)) {
      if (value) next.set(name, value)
      else next.delete(name)
    }
    setParameters(next, options)
  }
  return [parameters, change]
}
