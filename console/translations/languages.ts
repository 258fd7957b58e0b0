import { type UseQueryResult, useQuery } from '@tanstack/react-query'
import { useWorkspace } from '../api/context'

export const ROUTES = '/api/routes/translations'

export interface Languages {
  /** The default comes first. */
  languages: string[]
  default: string | null
}

const NAMES = new Intl.DisplayNames('en', {
  type: 'language',
  languageDisplay: 'standard',
  fallback: 'none',
})

export function useLanguages(): UseQueryResult<Languages> {
  const { server } = useWorkspace()
  return useQuery({
    queryKey: ['languages'],
    staleTime: 0,
    async queryFn() {
      const answer = await server.get<Languages>(`${ROUTES}/languages`)
      const others = answer.languages.filter((tag) => tag !== answer.default)
      return { ...answer, languages: answer.default ? [answer.default, ...others] : others }
    },
  })
}

/** Such as `German (Austria)`, or the tag itself where the browser knows no name. */
export function nameOf(tag: string): string {
  try {
    return NAMES.of(tag) ?? tag
  } catch {
    // It refuses a tag that has an extension.
    return tag
  }
}
