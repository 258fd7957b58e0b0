import { useSyncExternalStore } from 'react'
import { openQuestion } from './conflict-question.js'
import { Dialog } from './dialog.js'
import { FieldValue } from './words.js'

export function ConflictDialog() {
  const question = useSyncExternalStore(openQuestion.subscribe, openQuestion.get)
  if (!question) return null
  const { title, field, mine, theirs, answer } = question

  // Either answer drops someone's work, so the dialog has no `onCancel`.
  return (
    <Dialog key={field} title="Someone else changed this too">
      <p className="muted">
        You both changed the {field} of “{title}”. Your other changes are saved.
      </p>
      <dl>
        <div>
          <dt>Mine</dt>
          <dd>
            <FieldValue field={field} value={mine} fallback="Nothing" />
          </dd>
        </div>
        <div>
          <dt>Theirs</dt>
          <dd>
            <FieldValue field={field} value={theirs} fallback="Nothing" />
          </dd>
        </div>
      </dl>
      <div className="columns">
        <button type="button" onClick={() => answer(true)}>
          Keep mine
        </button>
        <button type="button" onClick={() => answer(false)}>
          Keep theirs
        </button>
      </div>
    </Dialog>
  )
}
