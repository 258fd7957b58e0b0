import { once } from 'node:events'
import { createServer } from 'node:http'
import sharp from 'sharp'
import { getDocumentProxy, getResolvedPDFJS } from 'unpdf'

export const POINTS_IN_A_MILLIMETRE = 72 / 25.4

/** As a part of the font's size. */
const TALLEST_LETTER = 0.75

/** Each page as PDF.js reads it. Lengths are in points, from the bottom left. */
export async function pagesOf(file: Blob) {
  const document = await getDocumentProxy(new Uint8Array(await file.arrayBuffer()), {
    verbosity: 0,
  })
  const pages = []
  for (let number = 1; number <= document.numPages; number++) {
    const page = await document.getPage(number)
    const { items } = await page.getTextContent()
    pages.push({
      size: page.view.slice(2).map((points) => Math.round(points / POINTS_IN_A_MILLIMETRE)),
      text: items
        .map(({ str, hasEOL }) => (hasEOL ? `${str} ` : str))
        .join('')
        .replace(/\s+/g, ' ')
        .trim(),
      pieces: items
        .filter(({ str }) => str.trim() !== '')
        .map(({ str, transform, width, height }) => {
          const [left, bottom] = transform.slice(4)
          return {
            text: str,
            left,
            bottom,
            right: left + width,
            top: bottom + TALLEST_LETTER * height,
            size: height,
          }
        }),
      images: await imagesOn(page),
    })
  }
  await document.destroy()
  return pages
}

/** The width and height at which each is drawn, in CSS pixels. */
async function imagesOn(page) {
  const { OPS, Util } = await getResolvedPDFJS()
  const { fnArray, argsArray } = await page.getOperatorList()
  const matrices = [[1, 0, 0, 1, 0, 0]]
  const sizes = []
  for (const [index, operator] of fnArray.entries()) {
    const current = matrices.at(-1)
    if (operator === OPS.save) matrices.push(current)
    if (operator === OPS.restore) matrices.pop()
    if (operator === OPS.transform)
      matrices.splice(-1, 1, Util.transform(current, argsArray[index]))
    if (operator !== OPS.paintImageXObject) continue
    sizes.push([current[0], current[3]].map((points) => Math.round((Math.abs(points) * 96) / 72)))
  }
  return sizes
}

export async function textsOf(file: Blob) {
  return (await pagesOf(file)).map(({ text }) => text)
}

export function picture(width: number, height: number) {
  return sharp({ create: { width, height, channels: 3, background: 'teal' } })
}

export async function inBase64(content: Blob | Uint8Array) {
  return { base64: Buffer.from(await new Blob([content]).arrayBuffer()).toString('base64') }
}

/** A web server on loopback, which notes the paths that it is asked for. */
export async function startSite(routes = {}) {
  const requests: string[] = []
  const server = createServer((request, response) => {
    requests.push(request.url)
    const route = routes[request.url.split('?')[0]]
    if (typeof route === 'function') route(response)
    else response.writeHead(route ? 200 : 404).end(route)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const host = `127.0.0.1:${server.address().port}`
  return {
    host,
    url: `http://${host}`,
    requests,
    close: () => server.close().closeAllConnections(),
  }
}

export const redirectTo = (location: string) => (response) =>
  response.writeHead(302, { location }).end()
