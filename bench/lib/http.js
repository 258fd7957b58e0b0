/** Sends JSON with the server's `headers`, and throws unless it succeeds. */
export async function send({ url, headers }, method, path, body) {
  const response = await fetch(url + path, {
    method,
    headers: body ? { ...headers, 'content-type': 'application/json' } : headers,
    body: JSON.stringify(body),
  })
  const text = await response.text()
  if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`)
  return text && JSON.parse(text)
}

export function bearer(token) {
  return { authorization: `Bearer ${token}` }
}
