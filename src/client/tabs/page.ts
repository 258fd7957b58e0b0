interface PageListener {
  /** The user has turned to this page. */
  onFront(): void
  /** Its scripts are about to stop, perhaps for good. */
  onSuspend(): void
}

/** Returns unsubscribe. Outside a page, as in a worker, it tells of nothing. */
export function watchPage({ onFront, onSuspend }: PageListener): () => void {
  if (typeof document === 'undefined') return () => {}
  const watching = new AbortController()
  const { signal } = watching
  const onVisibility = (): void => {
    if (!document.hidden) onFront()
  }
  document.addEventListener('visibilitychange', onVisibility, { signal })
  document.addEventListener('freeze', onSuspend, { signal })
  addEventListener('focus', onFront, { signal })
  addEventListener('pagehide', onSuspend, { signal })
  return () => watching.abort()
}
