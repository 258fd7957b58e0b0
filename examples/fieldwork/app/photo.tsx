import type { FileRef } from 'outstation/client/files'
import { useEffect, useState } from 'react'
import { attachments } from './client.js'

const RETRY_MILLISECONDS = 3000

/** A photo that a job has, or one that was just taken and is not saved yet. */
export type Picture = FileRef | File

/** Showing a job's photo also keeps it on the device, for when there is no signal. */
export function Photo({ picture }: { picture: Picture }) {
  const [url, setUrl] = useState<string>()

  useEffect(() => {
    let shown: string | undefined
    let retry: ReturnType<typeof setTimeout> | undefined
    let isCurrent = true
    async function load(): Promise<void> {
      try {
        const blob =
          picture instanceof File ? picture : await attachments.get(picture, { thumbnail: 1024 })
        if (!isCurrent) return
        shown = URL.createObjectURL(blob)
        setUrl(shown)
      } catch (error) {
        // This device is offline, or the one that took the photo has not sent it yet.
        const mayCome = ['offline', 'incomplete'].includes((error as { code: string }).code)
        if (isCurrent && mayCome) retry = setTimeout(load, RETRY_MILLISECONDS)
      }
    }
    setUrl(undefined)
    void load()
    return () => {
      isCurrent = false
      clearTimeout(retry)
      if (shown) URL.revokeObjectURL(shown)
    }
  }, [picture instanceof File ? picture : picture.id])

  if (url) return <img className="photo" src={url} alt={picture.name} />
  return <span className="photo muted">The photo is not on this device yet</span>
}

interface PhotoFieldProps {
  picture: Picture | null
  onChange(picture: Picture | null): void
}

export function PhotoField({ picture, onChange }: PhotoFieldProps) {
  return (
    <fieldset className="field">
      <legend>Photo</legend>
      {picture && <Photo picture={picture} />}
      <div className="row">
        <label className="button grow chooser">
          {picture ? 'Replace the photo' : 'Add a photo'}
          <input
            type="file"
            accept="image/jpeg,image/png,image/webp"
            onChange={({ target }) => onChange(target.files?.[0] ?? picture)}
          />
        </label>
        {picture && (
          <button type="button" className="quiet danger" onClick={() => onChange(null)}>
            Remove
          </button>
        )}
      </div>
    </fieldset>
  )
}

/** How many photos this device has yet to send. */
export function useUnsentPhotos(): number {
  const [count, setCount] = useState(0)
  useEffect(() => attachments.subscribe((uploads) => setCount(uploads.length)), [])
  return count
}
