export const UNKNOWN_TYPE = 'application/octet-stream'

/** Whether a browser shows this media type without running anything of the file's in the page's origin. */
export function isSafeToShow(type: string): boolean {
  return /^(image\/(jpeg|png|gif|webp|avif|bmp)|(audio|video)\/[\w.-]+|text\/plain|application\/pdf)$/.test(
    type,
  )
}

/** Browsers of old send a whole path. Direction marks could make `gpj.exe` read as `exe.jpg`. */
export function plainName(name: string): string {
  const last = name.split(/[/\\]/).at(-1) ?? ''
  return last.replace(/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu, '').trim() || 'file'
}

/** Without parameters, in small letters. */
export function plainType(type: string): string {
  const [essence = ''] = type.toLowerCase().split(';')
  return /^[\w.+-]+\/[\w.+-]+$/.test(essence.trim()) ? essence.trim() : UNKNOWN_TYPE
}
