import '@fontsource-variable/inter/wght.css'
import '@mantine/core/styles.css'
import '@mantine/notifications/styles.css'
import './ui/base.css'
import { createRoot } from 'react-dom/client'
import { Root } from './shell/root'
import { Theme } from './ui/theme'

createRoot(document.getElementById('root') as HTMLElement).render(
  <Theme>
    <Root />
  </Theme>,
)
