import {
  Button,
  convertCssVariables,
  createTheme,
  DEFAULT_THEME,
  Drawer,
  defaultCssVariablesResolver,
  localStorageColorSchemeManager,
  MantineProvider,
  Modal,
  mergeMantineTheme,
} from '@mantine/core'
import { Notifications } from '@mantine/notifications'
import type { ReactNode } from 'react'

// Locking the scroll would add a style element, which the content security policy refuses.
const DIALOG = {
  lockScroll: false,
  closeButtonProps: { 'aria-label': 'Close' },
  overlayProps: { backgroundOpacity: 0.35 },
}

const FONTS = '"Inter Variable", system-ui, sans-serif'

const theme = createTheme({
  primaryColor: 'brand',
  primaryShade: 7,
  colors: {
    brand: [
      '#e9f7f4',
      '#d2eee9',
      '#a6ddd3',
      '#76cbbc',
      '#52bca9',
      '#33a692',
      '#1a8577',
      '#0f6b62',
      '#0b5750',
      '#08453f',
    ],
    red: [
      '#fdeeed',
      '#fad9d7',
      '#f5b3ae',
      '#f2938c',
      '#ee7a71',
      '#e0554b',
      '#cc3a30',
      '#b3261e',
      '#971f18',
      '#7c1913',
    ],
    dark: [
      '#dde3e5',
      '#c0c9cc',
      '#9eaaae',
      '#6f7c81',
      '#394347',
      '#2d3639',
      '#22292c',
      '#181e20',
      '#131819',
      '#0e1213',
    ],
  },
  defaultRadius: 6,
  cursorType: 'pointer',
  respectReducedMotion: true,
  fontFamily: FONTS,
  headings: { fontFamily: FONTS, fontWeight: '600' },
  components: {
    Button: Button.extend({ defaultProps: { size: 'xs', fz: 13 } }),
    Modal: Modal.extend({ defaultProps: DIALOG }),
    Drawer: Drawer.extend({ defaultProps: DIALOG }),
  },
})

// Mantine would write its variables into a style element. A constructed sheet needs no exception.
const variables = new CSSStyleSheet()
variables.replaceSync(
  convertCssVariables(
    defaultCssVariablesResolver(mergeMantineTheme(DEFAULT_THEME, theme)),
    ':root',
  ),
)
document.adoptedStyleSheets = [variables]

const colorSchemes = localStorageColorSchemeManager({ key: 'outstation-console-theme' })

export function Theme({ children }: { children: ReactNode }): ReactNode {
  return (
    <MantineProvider
      theme={theme}
      colorSchemeManager={colorSchemes}
      defaultColorScheme="auto"
      withCssVariables={false}
      withGlobalClasses={false}
    >
      <Notifications position="bottom-left" limit={3} />
      {children}
    </MantineProvider>
  )
}
