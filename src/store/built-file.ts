/** A path in `dist`. This file is one folder deep, as source, compiled or bundled, so all find it. */
export function builtFile(path: string): URL {
  return new URL(`../../dist/${path}`, import.meta.url)
}
