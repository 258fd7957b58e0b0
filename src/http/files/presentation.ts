// The headers that decide what a browser does with bytes that a user has supplied.

import { isSafeToShow, UNKNOWN_TYPE } from '../../model/media.js'

/** These are saved, but keep their type: no page can load one as a script, and an `img` runs none. */
const NAMED = /^(image\/[\w.+-]+|text\/csv|application\/(zip|vnd\.[\w.-]+))$/

const POLICY =
  "default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'"

export function presentationOf(
  { name, type }: { name: string; type: string },
  isDownload: boolean,
): Record<string, string> {
  const isShown = isSafeToShow(type)
  const sent = isShown || NAMED.test(type) ? type : UNKNOWN_TYPE
  return {
    'content-type': sent === 'text/plain' ? 'text/plain; charset=utf-8' : sent,
    'content-disposition': dispositionOf(isShown && !isDownload ? 'inline' : 'attachment', name),
    // Browsers' PDF viewers, which have an origin of their own, do not start in a sandbox.
    'content-security-policy': type === 'application/pdf' ? POLICY : `${POLICY}; sandbox`,
    'referrer-policy': 'no-referrer',
  }
}

/** RFC 6266: a plain name for old clients, and the real one percent-encoded. */
export function dispositionOf(kind: 'inline' | 'attachment', name: string): string {
  const plain = name.replace(/[^\w .()-]/g, '_')
  const encoded = encodeURIComponent(name.replace(/\p{Cs}/gu, '_')).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  )
  return `${kind}; filename="${plain}"; filename*=UTF-8''${encoded}`
}
