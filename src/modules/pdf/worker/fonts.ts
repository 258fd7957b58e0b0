import { createRequire } from 'node:module'

// Arimo, Tinos and Cousine have the widths of Arial, Times New Roman and Courier New, so lines break
// where a template's author saw them break. All are under the SIL Open Font License.

const FACES = ['400Regular', '400Regular_Italic', '700Bold', '700Bold_Italic']

const SHIPPED = [
  { family: 'Arimo', faces: FACES, standsFor: /^(arial|helvetica( neue)?|sans-serif|system-ui)$/i },
  { family: 'Tinos', faces: FACES, standsFor: /^(times( new roman)?|serif)$/i },
  { family: 'Cousine', faces: FACES, standsFor: /^(courier( new)?|monospace)$/i },
  { family: 'Noto Sans Symbols 2', faces: ['400Regular'] },
]

const GENERIC = /^(sans-serif|serif|monospace|system-ui)$/i

/** In the order in which they are tried for a character. */
export function shippedFontFiles(): string[] {
  const { resolve } = createRequire(import.meta.url)
  return SHIPPED.flatMap(({ family, faces }) => {
    const folder = `@expo-google-fonts/${family.toLowerCase().replaceAll(' ', '-')}`
    return faces.map((face) =>
      resolve(`${folder}/${face}/${family.replaceAll(' ', '')}_${face}.ttf`),
    )
  })
}

/** A value of `font-family`, with our stand-in after each font that we have one for. */
export function withShippedFonts(families: string): string {
  return families
    .split(',')
    .map((written) => {
      const name = written.replace(/["']/g, '').trim()
      const standIn = SHIPPED.find(({ standsFor }) => standsFor?.test(name))?.family
      if (!standIn) return written
      return GENERIC.test(name) ? standIn : `${written},${standIn}`
    })
    .join()
}
