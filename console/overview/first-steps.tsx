import { Text } from '@mantine/core'
import { Circle, CircleCheck } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useCount } from '../api/hooks'
import { Section } from '../ui/page'

/** For an administrator whose tenant has no model or no other user yet. */
export function FirstSteps(): ReactNode {
  const { registry } = useWorkspace()
  const users = useCount('core/user').data
  const [model] = registry.dataModels
  if (users === undefined || (model && users > 1)) return null

  const howToModel = registry.rights.isOperator
    ? 'Create a module and its first model here, or put one into the project’s modules folder.'
    : 'Switch a module on, or ask the server’s operator to release one.'
  const steps = [
    { title: 'Get a model', text: howToModel, path: '/modules', isDone: model !== undefined },
    {
      title: 'Add people',
      text: 'Create users or invite them, and give them roles.',
      path: '/users',
      isDone: users > 1,
    },
    model && {
      title: 'Connect an app',
      text: 'Copy the code that syncs a model to a device.',
      path: `/data/${model.name}?api=client`,
    },
    registry.mayRun('console/note.create') && {
      title: 'See sync at work',
      text: 'Take two devices offline, cause a conflict and watch it resolve.',
      path: '/playground',
    },
  ].filter((step) => typeof step === 'object')

  return (
    <Section title="First steps">
      <div className="columns filled first-steps">
        {steps.map(({ title, text, path, isDone }) => (
          <Link key={title} href={path} className="card first-step">
            {isDone ? <CircleCheck role="img" aria-label="Done" /> : <Circle />}
            <div>
              <Text size="sm" fw={600}>
                {title}
              </Text>
              <Text fz={13} c="dimmed">
                {text}
              </Text>
            </div>
          </Link>
        ))}
      </div>
    </Section>
  )
}
