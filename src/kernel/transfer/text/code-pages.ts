// A code page leaves no mark in a file. But read with the wrong one, words come out as no language
// spells them: Dvoøák, Mьller, Ìîñêâà. That works on three names, where letter statistics need pages.
import iconv from 'iconv-lite'

/** The letters of each language, the commonest code page first. */
const ALPHABETS: Record<string, string[]> = {
  'windows-1252': [
    'a-zäöüßé',
    'a-zàâæçéèêëîïôœùûüÿ',
    'a-záéíñóúüºª',
    'a-záâãàçéêíóôõúºª',
    'a-zàçèéìíïòóùú',
    'a-zåæøé',
    'a-zåäöéšž',
    'a-záðéíóúýþæö',
    'a-zµ',
  ],
  'windows-1250': [
    'a-ząćęłńóśźż',
    'a-záčďéěíňóřšťúůýž',
    'a-záäčďéíĺľňóôŕšťúýž',
    'a-záéíóöőúüű',
    'a-zčćđšž',
    'a-zăâîşţ',
    'a-zäöüß',
  ],
  'windows-1251': ['а-яё', 'а-яґєіїў', 'а-шђјљњћџѓќѕ'],
  'windows-1253': ['ά-ώΐ'],
  'windows-1254': ['a-zâçğıîöşûü\u0307'],
  'windows-1257': ['a-ząčęėįšųūž', 'a-zāčēģīķļņšūž', 'a-zäöõüšž'],
}

const MOST_WORDS = 2000
const WORD = /[A-Za-z\x80-\xff]{1,100}/g
/** Marks that stand between words or beside them. Any other, such as the ³ of Ma³y, counts as a letter. */
const PUNCTUATION = /[\s–—…’·×°€§©®™]|^[‘‚“„«»‹•¿¡£¥±¼½¾]+|[‘“”«»›]+$|(?<=^[a-z]?m)[²³]$/u
const CAPITAL_INSIDE = /\p{Ll}(?![A-Z])\p{Lu}/u

export interface Guess {
  encoding: string
  /** A word as this code page spells it, for the user to judge by. */
  example: string
  /** Other code pages spell as well, and differently. */
  isCertain: boolean
}

/** The Windows code page that spells the file's words best, if any spells most of them. */
export async function guessCodePage(chunks: AsyncIterable<Buffer>): Promise<Guess | undefined> {
  const words = await wordsBeyondAscii(chunks)
  const readings = Object.entries(ALPHABETS).map(([encoding, alphabets]) => {
    const spellings = alphabets.map((letters) => new RegExp(`^([${letters}]*|[a-z]*)$`, 'u'))
    const read = words.map((word) => iconv.decode(word, encoding))
    return { encoding, read, misspelt: read.filter((word) => !isSpelt(word, spellings)).length }
  })
  const [best, ...others] = readings.sort((a, b) => a.misspelt - b.misspelt)
  if (!best || best.misspelt > words.length / 4) return undefined

  const rivals = others.filter(({ misspelt }) => misspelt === best.misspelt)
  const disputed = best.read.find((word, at) => rivals.some(({ read }) => read[at] !== word))
  const example = disputed ?? best.read[0] ?? ''
  return { encoding: best.encoding, example, isCertain: disputed === undefined }
}

async function wordsBeyondAscii(chunks: AsyncIterable<Buffer>): Promise<Buffer[]> {
  const words = new Map<string, Buffer>()
  for await (const chunk of chunks) {
    for (const [word] of chunk.toString('latin1').matchAll(WORD)) {
      if (/[\x80-\xff]/.test(word)) words.set(word, Buffer.from(word, 'latin1'))
    }
    if (words.size >= MOST_WORDS) break
  }
  return [...words.values()]
}

function isSpelt(word: string, spellings: readonly RegExp[]): boolean {
  return word.split(PUNCTUATION).every((part) => {
    const lowerCase = part.toLowerCase()
    return !CAPITAL_INSIDE.test(part) && spellings.some((spelling) => spelling.test(lowerCase))
  })
}
