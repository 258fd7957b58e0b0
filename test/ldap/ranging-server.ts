import { once } from 'node:events'
import { createServer } from 'node:net'
import { BerReader, BerWriter } from 'ldapts'
import { onTestFinished } from 'vitest'

// What only Microsoft's own servers do unasked: they send at most 1,500 values of an attribute at a
// time, and pages without entries. The messages are those of RFC 4511 and RFC 2696.

const MOST_VALUES = 1500
const TAG = { bind: 0x60, bound: 0x61, search: 0x63, entry: 0x64, done: 0x65, controls: 0xa0 }
const [TEXT, SET] = [0x04, 0x31]
const PAGING = '1.2.840.113556.1.4.319'
const ROOT = { dn: '', supportedCapabilities: '1.2.840.113556.1.4.800' }

/** It ignores filters, and finds the entries under the base. With `losesRanges`, it sends only first ones. */
export async function rangingServerForTest(entries, { losesRanges = false } = {}) {
  function answerSearch(id, { base, attributes, page }) {
    const [, from] = /^member;range=(\d+)-/.exec(attributes[0]) ?? []
    const found = base === '' ? [ROOT] : entries.filter(({ dn }) => dn.endsWith(base))
    // The first page is empty, and the second has everything.
    const isEmpty = page === '' || (from && losesRanges)
    const sent = isEmpty ? [] : found.map((entry) => entryMessage(id, ranged(entry, +(from ?? 0))))
    return [...sent, resultMessage(id, TAG.done, page === '' ? 'more' : undefined)]
  }

  const server = createServer((socket) => {
    // Requests are short, and the client waits for each answer.
    socket.on('error', () => {})
    socket.on('data', (bytes) => {
      const reader = new BerReader(bytes)
      reader.readSequence()
      const [id, tag] = [reader.readInt(), reader.readSequence()]
      if (tag === TAG.bind) socket.write(resultMessage(id, TAG.bound))
      if (tag === TAG.search) socket.write(Buffer.concat(answerSearch(id, readSearch(reader))))
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return { url: `ldap://127.0.0.1:${server.address().port}` }
}

function ranged({ member = [], ...entry }, from) {
  if (member.length <= MOST_VALUES) return { ...entry, member }
  const end = from + MOST_VALUES
  const name = `member;range=${from}-${end < member.length ? end - 1 : '*'}`
  return { ...entry, [name]: member.slice(from, end) }
}

function readSearch(reader) {
  const base = reader.readString()
  for (const _ of ['scope', 'aliases', 'size', 'time', 'typesOnly', 'filter']) {
    reader.readSequence()
    reader.offset += reader.length
  }
  reader.readSequence()
  const attributes = []
  while (reader.peek() === TEXT) attributes.push(reader.readString())
  const controls = reader.remainingBuffer
  if (!controls.includes(PAGING)) return { base, attributes }
  return { base, attributes, page: controls.includes('more') ? 'more' : '' }
}

function encode(id, tag, writeOperation, writeControls?) {
  const writer = new BerWriter()
  writer.startSequence()
  writer.writeInt(id)
  writer.startSequence(tag)
  writeOperation(writer)
  writer.endSequence()
  writeControls?.(writer)
  writer.endSequence()
  return writer.buffer
}

function entryMessage(id, { dn, ...attributes }) {
  return encode(id, TAG.entry, (writer) => {
    writer.writeString(dn)
    writer.startSequence()
    for (const [name, values] of Object.entries(attributes)) {
      writer.startSequence()
      writer.writeString(name)
      writer.startSequence(SET)
      for (const value of [values].flat()) writer.writeBuffer(Buffer.from(value), TEXT)
      writer.endSequence()
      writer.endSequence()
    }
    writer.endSequence()
  })
}

function resultMessage(id, tag, cookie?) {
  function writeSuccess(writer) {
    writer.writeEnumeration(0)
    writer.writeString('')
    writer.writeString('')
  }
  function writeCookie(writer) {
    writer.startSequence(TAG.controls)
    writer.startSequence()
    writer.writeString(PAGING)
    writer.startSequence(TEXT)
    writer.startSequence()
    writer.writeInt(0)
    writer.writeString(cookie)
    for (let open = 4; open > 0; open--) writer.endSequence()
  }
  return encode(id, tag, writeSuccess, cookie && writeCookie)
}
